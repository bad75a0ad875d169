"""Prints every alarm of a daemon, in order and once, with nothing but pyzmq.

Usage: python subscriber.py tcp://127.0.0.1:5556 tcp://127.0.0.1:5557
"""

import json
import sys

import zmq

context = zmq.Context()
context.linger = 0


def snapshot(since):
    with context.socket(zmq.REQ) as control:
        control.connect(sys.argv[2])
        control.send_json({"op": "snapshot", "since": since})
        return control.recv_json() if control.poll(5000) else {"missed": []}


subscriber = context.socket(zmq.SUB)
subscriber.tcp_keepalive, subscriber.tcp_keepalive_idle = 1, 10
subscriber.subscribe(b"alarm.")
subscriber.subscribe(b"heartbeat.")
subscriber.connect(sys.argv[1])
serial = 0
while True:
    message = json.loads(subscriber.recv_multipart()[1])
    latest = message["serial"] if message["type"] == "alarm" else message["alarm_serial"]
    if latest > serial:
        in_turn = message["type"] == "alarm" and latest == serial + 1
        for alarm in [message] if in_turn else snapshot(serial)["missed"]:
            print(alarm["time"], alarm["severity"], alarm["state"], alarm["message"], flush=True)
            serial = alarm["serial"]
