import pytest

from tests.kafka.test_writer import holder
from worker.kafka.reader import Reader
from worker.kafka.records import Log


@pytest.mark.parametrize("is_bare", [False, True])
async def test_the_state_is_read_from_and_to_the_middle_of_a_batch_without_what_was_aborted(site, is_bare):
    await site.create_topics(1)
    log = Log(site.names.state, 0)
    # More than one call takes, with a tombstone in every ten.
    values = [b"%0999d" % number if number % 10 else None for number in range(6000)]
    async with holder(site) as crashed:
        crashed.add(log, b"key", b"aborted")
        await crashed.flush()
    async with holder(site) as writer:
        for value in values:
            writer.add(log, b"key", value)
        await writer.commit(site.names.workers, {})

    # The aborted record and its marker have offsets 0 and 1.
    for start, end, expected in ((0, 6002, values), (7, 5990, values[5:5988])):
        async with Reader.open(site.connection, "test", {log: start}, is_bare=is_bare) as reader:
            assert [record.value async for some in reader.until({log: end}) for record in some] == expected
