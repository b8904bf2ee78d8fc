"""A loopback proxy before one broker, which can lose or delay an EndTxn. On threads, since tests block their loop."""

import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

HOST = "127.0.0.1"
METADATA, FIND_COORDINATOR, END_TXN = 3, 10, 26
LOSE_REQUEST, LOSE_ANSWER, DELAY = "lose the request", "lose the answer", "delay"


def _frame(connection):
    def exactly(size):
        data = connection.recv(size, socket.MSG_WAITALL)
        if len(data) < size:
            raise ConnectionError
        return data

    head = exactly(4)
    return head + exactly(int.from_bytes(head))


class _Relay(BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection((HOST, self.server.broker_port)) as broker:
            while self.server.relay(self.request, broker):
                pass


class Proxy(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, broker_port):
        super().__init__((HOST, 0), _Relay)
        self.broker_port = broker_port
        self.port = self.server_address[1]
        self.bootstrap = f"{HOST}:{self.port}"
        self.struck = threading.Event()
        self._plan = self._held = None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def strike(self, transactional_id, fault):
        """The next EndTxn of this id meets the fault, and its connection breaks."""
        self.struck.clear()
        self._plan = transactional_id.encode(), fault

    def deliver(self):
        """Gives the broker the delayed EndTxn, and returns the error code of its answer."""
        with socket.create_connection((HOST, self.broker_port)) as broker:
            broker.sendall(self._held)
            return int.from_bytes(_frame(broker)[-2:])

    def relay(self, client, broker):
        request = _frame(client)
        api, plan = int.from_bytes(request[4:6]), self._plan
        if api == END_TXN and plan and plan[0] in request:
            self._plan = None
            if plan[1] == DELAY:
                self._held = request
            elif plan[1] == LOSE_ANSWER:
                broker.sendall(request)
                _frame(broker)
            self.struck.set()
            return False
        broker.sendall(request)
        answer = _frame(broker)
        if api in (METADATA, FIND_COORDINATOR):
            # Or the client would go to the broker directly from now on.
            answer = answer.replace(*(HOST.encode() + port.to_bytes(4) for port in (self.broker_port, self.port)))
        client.sendall(answer)
        return True
