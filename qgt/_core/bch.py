"""Binary BCH codes, as far as a GLDPC node needs them: parity checks and syndrome decoding."""

from functools import cache

import numpy as np

from qgt._core.checks import Array


class BCH:
    """The code of `length` bits that locates up to `t` ones. Bit i stands for α^i in GF(2^bits)."""

    def __init__(self, length: int, t: int) -> None:
        self.length, self.t, self.bits = length, t, length.bit_length()
        self.order = 2**self.bits - 1
        self.power = _powers(self.bits)
        self.log = np.zeros(self.order + 1, int)
        self.log[self.power] = np.arange(self.order)

    def parity_checks(self) -> Array:
        """`t * bits` rows: column i holds the bits of α^i, α^3i, .., α^(2t-1)i."""
        exponents = np.outer(np.arange(1, 2 * self.t, 2), np.arange(self.length))
        elements = self.power[exponents % self.order]
        return (elements[:, None, :] >> np.arange(self.bits)[:, None] & 1).reshape(-1, self.length)

    def locate(self, parities: Array) -> Array:
        """The positions of the ones, if there are at most t, from the parity of each row."""
        odd = parities.reshape(self.t, self.bits) @ (1 << np.arange(self.bits))
        syndromes = [0] * (2 * self.t + 1)
        for j in range(1, 2 * self.t + 1):
            half = syndromes[j // 2]
            syndromes[j] = odd[j // 2] if j % 2 else self._times(half, half)
        # The locator's roots are the inverses of the positions' elements. Try all (Chien search).
        positions, values = np.arange(self.length), np.zeros(self.length, int)
        for degree, coefficient in enumerate(self._locator(syndromes[1:])):
            if coefficient:
                values ^= self.power[(self.log[coefficient] - degree * positions) % self.order]
        return positions[values == 0]

    def _locator(self, syndromes: list[int]) -> list[int]:
        """The shortest recurrence that yields the syndromes (Berlekamp-Massey)."""
        locator = [1] + [0] * len(syndromes)
        fallback, degree = locator.copy(), 0
        for step in range(len(syndromes)):
            fallback = [0, *fallback[:-1]]
            error = 0
            for j in range(degree + 1):
                error ^= self._times(locator[j], syndromes[step - j])
            corrected = [a ^ self._times(error, b) for a, b in zip(locator, fallback, strict=True)]
            if error and 2 * degree <= step:
                inverse = self.power[-self.log[error] % self.order]
                fallback, degree = [self._times(inverse, a) for a in locator], step + 1 - degree
            locator = corrected
        return locator

    def _times(self, a: int, b: int) -> int:
        return int(self.power[(self.log[a] + self.log[b]) % self.order]) if a and b else 0


@cache
def _powers(bits: int) -> Array:
    """α^0, α^1, .. for the first polynomial under which they run through the whole field."""
    for polynomial in range(2**bits + 1, 2 ** (bits + 1), 2):
        powers: list[int] = []
        element = 1
        while element != 1 or not powers:
            powers.append(element)
            element <<= 1  # times α
            if element >> bits:
                element ^= polynomial
        if len(powers) == 2**bits - 1:
            return np.array(powers)
    raise AssertionError("every binary field has a primitive polynomial")
