"""The embedded Valkey. It keeps nothing on disk, because PostgreSQL holds the truth."""

import socket

from mtsoffice.data_dir import DataDir
from mtsoffice.embedded import binaries
from mtsoffice.supervisor import Program


def program(data_dir: DataDir) -> Program:
    command = [
        str(binaries.valkey_server()),
        *("--port", "0"),
        *("--unixsocket", str(data_dir.redis_socket)),
        *("--unixsocketperm", "600"),
        *("--save", ""),
        *("--appendonly", "no"),
        # Or it would load any dump.rdb that lies in the current folder.
        *("--dir", str(data_dir.sockets)),
    ]
    return Program("valkey", command, binaries.ENVIRONMENT)


def answers(data_dir: DataDir) -> bool:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(2)
        try:
            connection.connect(str(data_dir.redis_socket))
            connection.sendall(b"PING\r\n")
            return connection.recv(16).startswith(b"+PONG")
        except OSError:
            return False
