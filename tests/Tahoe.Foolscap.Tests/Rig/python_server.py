"""Serves an echo, a storage server and an introducer through Foolscap, from memory. Prints its port, and ends with its input."""
import gc
import sys
from typing import Any

from foolscap.api import Referenceable, Tub
from foolscap.referenceable import RemoteReference
from twisted.internet import reactor, task, threads

Table = dict[int, bytearray]
Ranges = list[tuple[int, int]]


class BadWriteEnablerError(Exception):
    pass


class Echo(Referenceable):
    def remote_echo(self, value: Any) -> Any:
        return [value, value]

    def remote_fail(self, secret: bytes) -> None:
        raise IndexError(secret)

    def remote_call_back(self, target: RemoteReference) -> Any:
        return target.callRemote("echo", value=b"called back")


class Bucket(Referenceable):
    def __init__(self, shares: Table, number: int, data: bytearray) -> None:
        self.shares, self.number, self.data = shares, number, data

    def remote_write(self, offset: int, data: bytes) -> None:
        self.data[offset:offset + len(data)] = data

    def remote_close(self) -> None:
        self.shares[self.number] = self.data

    def remote_abort(self) -> None:
        self.data = bytearray()

    def remote_read(self, offset: int, length: int) -> bytes:
        return bytes(self.data[offset:offset + length])


class Storage(Referenceable):
    def __init__(self) -> None:
        self.files: dict[bytes, Table] = {}
        self.slots: dict[bytes, Table] = {}
        self.enablers: dict[bytes, bytes] = {}

    def remote_get_version(self) -> dict[bytes, Any]:
        limits = {b"maximum-immutable-share-size": 2 ** 64}
        return {b"http://allmydata.org/tahoe/protocols/storage/v1": limits, b"application-version": b"python"}

    def remote_allocate_buckets(self, index: bytes, renew: bytes, cancel: bytes, numbers: set[int], size: int, canary: RemoteReference) -> Any:
        assert isinstance(canary, RemoteReference)
        shares = self.files.setdefault(index, {})
        return set(shares), {number: Bucket(shares, number, bytearray(size)) for number in numbers - set(shares)}

    def remote_get_buckets(self, index: bytes) -> dict[int, Bucket]:
        return {number: Bucket({}, number, data) for number, data in self.files.get(index, {}).items()}

    def remote_add_lease(self, index: bytes, renew: bytes, cancel: bytes) -> None:
        assert len(renew) == len(cancel) == 32

    def remote_advise_corrupt_share(self, kind: bytes, index: bytes, number: int, reason: bytes) -> None:
        assert number in {b"mutable": self.slots, b"immutable": self.files}[kind][index]

    def remote_slot_readv(self, index: bytes, numbers: list[int], ranges: Ranges) -> dict[int, list[bytes]]:
        shares = self.slots.get(index, {})
        return {n: [bytes(shares[n][at:at + length]) for at, length in ranges] for n in shares if n in numbers or not numbers}

    def remote_slot_testv_and_readv_and_writev(self, index: bytes, secrets: tuple[bytes, ...], changes: dict[int, Any], ranges: Ranges) -> Any:
        if self.enablers.setdefault(index, secrets[0]) != secrets[0]:
            raise BadWriteEnablerError()
        shares, before = self.slots.setdefault(index, {}), self.remote_slot_readv(index, [], ranges)
        passed = all(how == b"eq" and shares.get(n, b"")[at:at + length] == wanted for n in changes for at, length, how, wanted in changes[n][0])
        for number, (_, writes, length) in changes.items() if passed else ():
            share = shares.setdefault(number, bytearray())
            for offset, data in writes:
                share[offset:offset + len(data)] = data
            shares[number] = share[:length]
        return passed, before


class Introducer(Referenceable):
    def __init__(self) -> None:
        self.announcements: set[Any] = {(b"{}", None, None)}
        self.subscribers: list[RemoteReference] = []

    def remote_get_version(self) -> dict[bytes, Any]:
        return {b"http://allmydata.org/tahoe/protocols/introducer/v2": {}}

    def remote_publish_v2(self, announcement: Any, canary: RemoteReference) -> None:
        self.announcements.add(announcement)
        for subscriber in self.subscribers:
            subscriber.callRemoteOnly("announce_v2", {announcement})

    def remote_subscribe_v2(self, subscriber: RemoteReference, service: bytes, about: dict[bytes, Any]) -> Any:
        assert service == b"storage" and about[b"nickname"]
        self.subscribers.append(subscriber)
        return subscriber.callRemote("announce_v2", set(self.announcements))


def main() -> None:
    tub = Tub(certFile=sys.argv[1])
    listener = tub.listenOn("tcp:0:interface=127.0.0.1")
    tub.setLocation("tcp:127.0.0.1:1")
    services = {"echo": Echo(), "storage": Storage(), "introducer": Introducer()}
    for name, service in services.items():
        tub.registerReference(service, name)
    tub.startService()
    print(listener._lp.getHost().port, flush=True)
    threads.deferToThread(sys.stdin.read).addBoth(lambda _: reactor.stop())
    # Foolscap gives a reference back only once it has been collected.
    gc.freeze()
    task.LoopingCall(gc.collect).start(0.1)
    reactor.run()


main()
