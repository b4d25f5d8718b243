"""The rates: one small file for each model."""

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

MODELS: tuple[type[Model], ...] = (SIS, Hanski, IsingKac, Contact, Voter)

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
