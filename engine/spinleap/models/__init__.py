"""The rates: one small file for each model."""

from spinleap.models.contact import Contact
from spinleap.models.hanski import Hanski
from spinleap.models.ising_kac import IsingKac
from spinleap.models.model import Model
from spinleap.models.sis import SIS
from spinleap.models.voter import Voter

MODELS: tuple[type[Model], ...] = (SIS, Hanski, IsingKac, Contact, Voter)

__all__ = ["MODELS", "SIS", "Contact", "Hanski", "IsingKac", "Model", "Voter"]
