"""How large a file or a model may be."""

from dataclasses import dataclass

from hubframe.core.errors import InputError


@dataclass(slots=True)
class SizeLimits:
    """Sizes past which work is refused before it fills the memory. They are set on `hubframe.size_limits`.

    Attributes:
        file_bytes: Of a table, a weather file or a map; for a workbook, once it is unpacked.
        rows: Of a table, also once its gaps are filled.
        cells: Of a table.
        result_bytes: Of a saved result, once it is unpacked.
        model_size: Components, links and demands, times the steps of the time axis.
    """

    file_bytes: int = 1_000_000_000
    rows: int = 5_000_000
    cells: int = 100_000_000
    result_bytes: int = 16_000_000_000
    model_size: int = 100_000_000

    def check(self, name: str, count: int, subject: str, advice: str) -> None:
        """Raise `InputError` if `count` is past the limit `name`. `subject` has a {} for the count."""
        limit = getattr(self, name)
        if count > limit:
            before, _, after = subject.rpartition("{}")
            raise InputError(
                f"{before}{count:,}{after}; the limit is {limit:,}. {advice}, or raise hubframe.size_limits.{name}."
            )


size_limits = SizeLimits()
