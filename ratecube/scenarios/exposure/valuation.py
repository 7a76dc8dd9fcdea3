"""The two methods of valuing a book: on a grid, or by regression."""

import numpy as np

from ratecube.scenarios.exposure.bases import Basis, FeatureBasis, TableBonds
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.declarations import ExposureSettings
from ratecube.scenarios.exposure.options import OptionValues, no_options, value_options
from ratecube.scenarios.exposure.regressed_bonds import RegressedBonds
from ratecube.scenarios.exposure.regressed_options import TrainingSample
from ratecube.scenarios.exposure.samples import GridModel
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.exposure.training import Training


def value_book(
    book: Book, model: StateModel, settings: ExposureSettings, seed: int
) -> tuple[Basis, OptionValues]:
    """Bonds and options, as functions of the model's states."""
    flows, days = book.flows, np.union1d(book.observed_days, book.cash_flows.exercise_day)
    if isinstance(model, GridModel) and settings.method == "grid":
        basis, sample = model.on_grid(days)
        return basis, value_options(model, book, sample)
    training = Training(settings.training_paths, settings.degree, seed)
    fixing_days = np.union1d(days, flows["fixing_day"][flows["fixing_day"] < flows["pay_day"]])
    bonds = model.exact_bonds or TableBonds(RegressedBonds(model, fixing_days, training).prices)
    features = FeatureBasis(model, bonds)
    if not book.options.size:
        return features, no_options(book)
    observed = [book.days_by_set[own] for own in np.unique(book.set_of_trade[book.options])]
    events = (book.cash_flows.exercise_day, flows["fixing_day"][flows["sign"] != 0])
    days = np.unique(np.concatenate([*observed, *events]))
    return features, value_options(model, book, TrainingSample(model, features, days, training))
