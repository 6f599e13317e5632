"""The Prometheus metrics."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from matchstore import Status

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30)
_SESSION_GAUGES = (
    ("index", "index", "The index at which a loaded session's log ends."),
    ("edges", "edges", "A loaded session's edges."),
    ("pairs", "matching_size", "A loaded session's pairs."),
)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call,unused-ignore]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def histogram(
            name: str, text: str, buckets: Sequence[float], labels: Sequence[str] = ()
        ) -> Histogram:
            return Histogram(name, text, labels, "matchstore", registry=registry, buckets=buckets)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(name, text, namespace="matchstore", registry=registry)

        self._requests = Counter(
            "matchstore_requests", "Requests answered.", ("route", "status"), registry=registry
        )
        self._request_seconds = histogram(
            "request_seconds", "From a request to the start of its answer.", _SECONDS, ("route",)
        )
        self._series: dict[tuple[str, int], tuple[Counter, Histogram]] = {}  # `labels` is slow
        self.commit_seconds = histogram(
            "commit_seconds", "From queueing a write to its outcome.", _SECONDS
        )
        self.group_size = histogram(
            "commit_group_size", "Writes in one transaction.", [2**n for n in range(10)]
        )
        self.pending = gauge("pending_writes", "Writes that wait for their outcome.")
        self.feeds = gauge("open_feeds", "Feeds that are open.")
        self.sessions = gauge("loaded_sessions", "Sessions in memory.")

    def count_request(self, route: str, status: int, seconds: float) -> None:
        if (series := self._series.get((route, status))) is None:
            series = (self._requests.labels(route, status), self._request_seconds.labels(route))
            self._series[route, status] = series
        series[0].inc()
        series[1].observe(seconds)

    def exposition(self, loaded: Mapping[str, Status]) -> bytes:
        """All metrics in Prometheus's text format, with the totals of these sessions."""
        totals = CollectorRegistry()
        totals.register(_SessionTotals(loaded))
        return generate_latest(self._registry) + generate_latest(totals)


@dataclass(eq=False)
class _SessionTotals(Collector):
    statuses: Mapping[str, Status]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, field, text in _SESSION_GAUGES:
            family = GaugeMetricFamily(f"matchstore_session_{name}", text, labels=["session"])
            for session, status in self.statuses.items():
                family.add_metric([session], getattr(status, field))
            yield family
