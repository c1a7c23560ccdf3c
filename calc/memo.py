"""Works things out once. A year's runs ask for the same evidence millions of times."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

__all__ = ["cached_property", "until_changed"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """As in functools, but without the lock that it takes before Python 3.12."""

        def __init__(self, work: Callable[[Any], Any]) -> None:
            self.work, self.name, self.__doc__ = work, work.__name__, work.__doc__

        def __get__(self, holder: Any, _kind: object = None) -> Any:
            if holder is None:
                return self
            found = holder.__dict__[self.name] = self.work(holder)
            return found


class Remembering(Protocol):
    memo: dict[Hashable, Any]


Work = TypeVar("Work", bound=Callable[..., Any])


def until_changed(work: Work) -> Work:
    """For `work(stage, *arguments)` that reads that stage alone. Its answer is shared."""

    @wraps(work)
    def remembered(stage: Remembering, *arguments: Hashable) -> Any:
        key = (work, arguments)
        try:
            return stage.memo[key]
        except KeyError:
            found = stage.memo[key] = work(stage, *arguments)
            return found

    return cast("Work", remembered)
