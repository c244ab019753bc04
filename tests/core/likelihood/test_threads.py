"""The limit on BLAS's threads lasts only as long as the search."""

import pytest

from mvglm.core.likelihood.threads import one_thread

threadpoolctl = pytest.importorskip("threadpoolctl")


def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}


def test_the_limit_is_lifted_after_a_failure():
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threads()
        with pytest.raises(ZeroDivisionError), one_thread():
            assert threads() <= {1}
            raise ZeroDivisionError
        assert threads() == before
