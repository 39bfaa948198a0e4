"""From BIOPAC's interleaved values to rows of samples.

Both live streams are bare doubles: for each sample, the analog inputs in ascending order and then
the digital inputs in ascending order. Nothing marks where a sample begins.
"""

from collections.abc import Sequence

import numpy as np

from acquisition.biopac.inputs import TRIGGER_NAME
from acquisition.errors import AcquisitionError
from acquisition.types import Channel, Floats

# Low is 0; high is 5 or 1, depending on the software.
_HIGH_ABOVE = 0.5
_VALUE = np.dtype("<f8")


def with_trigger(analog: Sequence[Channel], digital_inputs: Sequence[int]) -> tuple[Channel, ...]:
    """Return the channels of the rows that `Deinterleaver` makes."""
    return (*analog, Channel(TRIGGER_NAME, None, "trigger")) if digital_inputs else tuple(analog)


class Deinterleaver:
    """Makes rows of the analog inputs, in the order given, and then the trigger word.

    `digital_inputs[0]` becomes bit 0 of the word. With no digital inputs there is no word.
    """

    def __init__(self, analog_inputs: Sequence[int], digital_inputs: Sequence[int]) -> None:
        self.n_values = len(analog_inputs) + len(digital_inputs)
        self._analog_columns = [sorted(analog_inputs).index(number) for number in analog_inputs]
        self._digital_columns = {
            number: len(analog_inputs) + sorted(digital_inputs).index(number)
            for number in digital_inputs
        }
        self._levels: dict[int, set[float]] = {number: set() for number in digital_inputs}
        self._partial = b""

    def feed(self, data: bytes) -> Floats:
        """Return the (n_samples, n_channels) rows that `data` completes, and keep the rest."""
        data = self._partial + data
        n_samples = len(data) // (self.n_values * _VALUE.itemsize)
        values = np.frombuffer(data, _VALUE, n_samples * self.n_values)
        self._partial = data[values.nbytes :]
        frames = values.reshape(n_samples, self.n_values)
        analog = frames[:, self._analog_columns]
        if not self._digital_columns:
            return analog
        words = np.zeros(n_samples)
        for bit, (number, column) in enumerate(self._digital_columns.items()):
            self._check_levels(number, frames[:, column])
            words += (frames[:, column] > _HIGH_ABOVE) * (1 << bit)
        return np.column_stack([analog, words])

    def _check_levels(self, number: int, values: Floats) -> None:
        """A digital input has one low and one high value. More means the columns have slipped."""
        levels = self._levels[number]
        levels.update(values.tolist())
        if len(levels) > len({level > _HIGH_ABOVE for level in levels}):
            seen = ", ".join(f"{level:g}" for level in sorted(levels)[:4])
            raise AcquisitionError(
                "Digital input {number} carries more than a low and a high level ({seen}), so the "
                "amplifier's values are out of step and channels would be mixed up. Check that "
                "the unit has every input in the rig file, then start again.",
                number=number,
                seen=seen,
            )
