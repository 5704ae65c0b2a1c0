"""What the user knows about the model's constants."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Knowledge:
    fixed: tuple[str, ...] = ()  # these keep the model's values
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    varies: tuple[str, ...] | None = None  # between experiments; None leaves that to the evidence

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.fixed, *self.ranges, *(self.varies or ()))

    def only(self, names: Collection[str]) -> Knowledge:
        return Knowledge(
            tuple(name for name in self.fixed if name in names),
            {name: limits for name, limits in self.ranges.items() if name in names},
            self.varies and tuple(name for name in self.varies if name in names),
        )
