"""Makes Foolscap calls for a test. Each line of input is an expression; its outcome is printed, and kept as `_`."""
import gc
import sys
from typing import Any

from foolscap.api import Referenceable, RemoteException, Tub
from twisted.internet import defer, reactor, task, threads
from twisted.python.failure import Failure


class Subscriber(Referenceable):
    def __init__(self) -> None:
        self.heard: defer.DeferredQueue = defer.DeferredQueue()

    def remote_announce_v2(self, announcements: set[Any]) -> None:
        for announcement in announcements:
            self.heard.put(announcement)


def explain(failure: Failure) -> str:
    if failure.check(RemoteException):
        return f"{failure.value.failure.type.__name__}: {failure.value.failure.value}"
    return failure.type.__name__


def show(outcome: Any, names: dict[str, Any]) -> None:
    names["_"] = outcome
    print(ascii(outcome)[:2000], flush=True)


def run(line: str, names: dict[str, Any]) -> Any:
    return defer.maybeDeferred(eval, line, names).addErrback(explain).addCallback(show, names)


def converse(names: dict[str, Any]) -> None:
    for line in sys.stdin:
        threads.blockingCallFromThread(reactor, run, line, names)


def main() -> None:
    tub = Tub(certFile=sys.argv[1])
    tub.setOption("expose-remote-exception-types", False)
    tub.startService()
    names = {"tub": tub, "me": Subscriber(), "secret": b"s" * 32}
    threads.deferToThread(converse, names).addBoth(lambda _: reactor.stop())
    # Foolscap gives a reference back only once it has been collected.
    gc.freeze()
    task.LoopingCall(gc.collect).start(0.1)
    reactor.run()


main()
