"""Finds the one handler of a model."""

import weakref

from pyscipopt import Model

from scipplugin.handler.constraint import Attachment
from scipplugin.handler.tuning import Tuning


class Handler:
    def __init__(self) -> None:
        self.attachments: list[Attachment] = []
        self.tuning = Tuning()


_handlers: "weakref.WeakKeyDictionary[Model, Handler]" = weakref.WeakKeyDictionary()


def handler_for(model: Model) -> Handler:
    return _handlers.setdefault(model, Handler())


def attachments_of(model: Model) -> list[Attachment]:
    return _handlers[model].attachments if model in _handlers else []
