import gc
import weakref

from ecgviewer.core.caching import once_for_each


class Thing:
    pass


def test_a_result_is_kept_for_each_argument_and_goes_with_it():
    make = once_for_each(lambda _: Thing())
    first, second = Thing(), Thing()
    assert make(first) is make(first) is not make(second)
    result = weakref.ref(make(first))
    del first
    gc.collect()
    assert result() is None
