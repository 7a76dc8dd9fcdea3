"""A small variational autoencoder, in NumPy: too small to be worth a deep-learning dependency."""

import numpy as np

from ratecube.kernels.arrays import Floats

LATENTS = 3
_HIDDEN = 32
_NOISE_VARIANCE = 0.1**2
_STEPS, _BATCH, _LEARNING_RATE = 3_000, 64, 3e-3


class Autoencoder:
    """nodes -> 32 tanh -> (mean, log variance) of 3 latents -> 32 tanh -> nodes."""

    def __init__(self, nodes: int, random: np.random.Generator) -> None:
        self._shapes = [
            (nodes, _HIDDEN),
            (_HIDDEN, 2 * LATENTS),
            (LATENTS, _HIDDEN),
            (_HIDDEN, nodes),
        ]
        self.parameters = np.zeros(sum((rows + 1) * columns for rows, columns in self._shapes))
        self._layers = self._as_layers(self.parameters)
        for weights, _ in self._layers:
            weights[:] = random.standard_normal(weights.shape) / np.sqrt(len(weights))
        self._layers[1][1][LATENTS:] = -4.0  # start with little noise in the latents

    def _as_layers(self, flat: Floats) -> list[tuple[Floats, Floats]]:
        """Views of each layer's weights and bias."""
        layers, start = [], 0
        for rows, columns in self._shapes:
            layer = flat[start : start + (rows + 1) * columns].reshape(rows + 1, columns)
            layers.append((layer[:-1], layer[-1]))
            start += layer.size
        return layers

    def _through(self, first_layer: int, values: Floats) -> tuple[Floats, Floats]:
        (weights, bias), (out_weights, out_bias) = self._layers[first_layer : first_layer + 2]
        hidden = np.tanh(values @ weights + bias)
        return hidden, hidden @ out_weights + out_bias

    def reconstruct(self, surfaces: Floats) -> Floats:
        return self._through(2, self._through(0, surfaces)[1][:, :LATENTS])[1]

    def loss_and_gradient(self, batch: Floats, noise: Floats) -> tuple[float, Floats]:
        """The mean negative evidence bound, for one standard normal ``noise`` per latent."""
        encoding, code = self._through(0, batch)
        mean, log_variance = code[:, :LATENTS], code[:, LATENTS:]
        deviation = np.exp(0.5 * log_variance)
        latent = mean + deviation * noise
        decoding, rebuilt = self._through(2, latent)
        error = rebuilt - batch
        divergence = 0.5 * (mean**2 + deviation**2 - log_variance - 1.0).sum()
        loss = np.vdot(error, error) / (2.0 * _NOISE_VARIANCE) + divergence

        by_output = error / _NOISE_VARIANCE
        by_decoding = (by_output @ self._layers[3][0].T) * (1.0 - decoding**2)
        by_latent = by_decoding @ self._layers[2][0].T
        by_log_variance = 0.5 * (by_latent * noise * deviation + deviation**2 - 1.0)
        by_code = np.hstack([by_latent + mean, by_log_variance])
        by_encoding = (by_code @ self._layers[1][0].T) * (1.0 - encoding**2)
        gradient = np.empty_like(self.parameters)
        for (by_weights, by_bias), values, pull in zip(
            self._as_layers(gradient),
            (batch, encoding, latent, decoding),
            (by_encoding, by_code, by_decoding, by_output),
            strict=True,
        ):
            by_weights[:], by_bias[:] = values.T @ pull, pull.sum(axis=0)
        return float(loss) / len(batch), gradient / len(batch)


def train_autoencoder(surfaces: Floats, seed: int) -> Autoencoder:
    """Adam, with a rate that falls to zero, on centred surfaces (date, node) of unit variance."""
    random = np.random.default_rng(seed)
    model = Autoencoder(surfaces.shape[1], random)
    momentum, energy = np.zeros((2, model.parameters.size))
    for step in range(1, _STEPS + 1):
        batch = surfaces[random.integers(len(surfaces), size=_BATCH)]
        _, gradient = model.loss_and_gradient(batch, random.standard_normal((_BATCH, LATENTS)))
        momentum += 0.1 * (gradient - momentum)
        energy += 0.001 * (gradient * gradient - energy)
        rate = _LEARNING_RATE * (1.0 - (step - 1) / _STEPS)
        rate *= np.sqrt(1.0 - 0.999**step) / (1.0 - 0.9**step)
        model.parameters -= rate * momentum / (np.sqrt(energy) + 1e-8)
    return model
