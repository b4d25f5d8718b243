"""The rates: one small file for each model."""

import importlib
import pkgutil

from spinleap.models.contact import Contact
from spinleap.models.expressions.text import RateTextError, names_in
from spinleap.models.expressions.typeset import mathml
from spinleap.models.hanski import Hanski
from spinleap.models.ising_kac import IsingKac
from spinleap.models.model import Glauber, Linear, Model, Words
from spinleap.models.parameter import Parameter
from spinleap.models.sis import SIS
from spinleap.models.spin_system import SpinSystem
from spinleap.models.voter import Voter

for _file in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_file.name}")

# Every model that has a file in this folder. The page lists them in this order.
MODELS: tuple[type[Model], ...] = (SIS, Hanski, IsingKac, Contact, Voter)
MODELS += tuple(model for model in Model.__subclasses__() if model not in (*MODELS, SpinSystem))
for _model in MODELS:
    if not hasattr(_model, "words"):
        raise TypeError(f"{_model.__module__} must give {_model.__name__} its words, for the page. See models/sis.py.")

__all__ = [
    "MODELS",
    "SIS",
    "Contact",
    "Glauber",
    "Hanski",
    "IsingKac",
    "Linear",
    "Model",
    "Parameter",
    "RateTextError",
    "SpinSystem",
    "Voter",
    "Words",
    "mathml",
    "names_in",
]
