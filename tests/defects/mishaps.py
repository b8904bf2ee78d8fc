"""What operators and time do to topics and groups."""

from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource

from tests.kafka.processes import PATIENCE, eventually


def _admin(site):
    return AdminClient({"bootstrap.servers": site.connection.bootstrap_servers})


def _result(futures):
    (future,) = futures.values()
    return future.result(PATIENCE)


def configure(site, name, settings):
    admin, topic = _admin(site), site.names.topic(name)
    entries = [ConfigEntry(*setting, incremental_operation=AlterConfigOpType.SET) for setting in settings.items()]
    _result(admin.incremental_alter_configs([ConfigResource("topic", topic, incremental_configs=entries)]))

    def in_force():
        found = _result(admin.describe_configs([ConfigResource("topic", topic)]))
        return all(found[key].value == value for key, value in settings.items())

    eventually(in_force, "the new settings")


def delete_groups(site):
    admin = _admin(site)
    for group in (site.names.workers, site.names.sequencer):
        eventually(lambda group=group: not _result(admin.describe_consumer_groups([group])).members, "an empty group")
        _result(admin.delete_consumer_groups([group]))


def delete_topic(site, name):
    admin, topic = _admin(site), site.names.topic(name)
    _result(admin.delete_topics([topic]))
    eventually(lambda: topic not in admin.list_topics(timeout=PATIENCE).topics, "the topic to go")
