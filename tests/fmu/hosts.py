"""The host of `socfmu check`, with what only tests need."""

from contextlib import contextmanager

import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from socfmu.check import host


class Host(host.Host):
    @contextmanager
    def refusal(self, *words):
        """Expects fmi2Error, with one message that holds these words."""
        self.messages.clear()
        with pytest.raises(FMICallException) as raised:
            yield
        assert raised.value.status == fmi2.fmi2Error
        (message,) = self.messages
        assert all(word in message for word in words), message
