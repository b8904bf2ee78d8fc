"""The only importer of aiokafka. Every call here has a deadline, and fails with BrokerTrouble."""
