"""Which result rests on which, and what that says about a failure."""

from mcverify.harness.formats.results import ClaimResult
from mcverify.report.wording import status_of


class Dependencies:
    """The `uses` of a run's claims. They may name claims that were not run."""

    def __init__(self, claims: list[ClaimResult]) -> None:
        self._status = {claim.id: status_of(claim).key for claim in claims}
        self._failed = [claim.id for claim in claims if claim.verdict == "fail"]
        ids = [*self._status, *(used for claim in claims for used in claim.uses)]
        self.premises: dict[str, set[str]] = {id_: set() for id_ in ids}  # direct or not
        self._edges: list[tuple[str, str]] = []
        for claim in claims:
            for used in dict.fromkeys(claim.uses):
                self._add(used, claim.id)

    def _add(self, premise: str, result: str) -> None:
        inherited = self.premises[premise] | {premise}
        if result in inherited:  # no proof is circular, but a damaged file may be
            return
        self._edges.append((premise, result))
        for id_, premises in self.premises.items():
            if id_ == result or result in premises:
                premises |= inherited

    def essential_edges(self) -> list[tuple[str, str]]:
        """(premise, result) pairs, without those that a longer path implies."""
        return [
            (premise, result)
            for premise, result in self._edges
            if not any(premise in self.premises[other] for other in self.premises[result])
        ]

    def was_run(self, id_: str) -> bool:
        return id_ in self._status

    def used_by(self, id_: str) -> list[str]:
        return [result for premise, result in self._edges if premise == id_]

    def failed_premises(self, id_: str) -> list[str]:
        """Those that failed, known failures included."""
        return [other for other in self._failed if other in self.premises[id_]]

    def is_likely_root(self, id_: str) -> bool:
        """Whether this is a new failure that rests on no other new failure."""
        return self._status.get(id_) == "fail" and not any(
            self._status.get(premise) == "fail" for premise in self.premises[id_]
        )

    def is_undermined(self, id_: str) -> bool:
        """Whether this passed although its proof rests on something that failed."""
        return self._status.get(id_) == "pass" and bool(self.failed_premises(id_))
