"""Finds the one handler of a model."""

import weakref

from pyscipopt import Model

from scipplugin.handler.conshdlr import Handler
from scipplugin.handler.constraint import Attachment

# The model owns its handler, which refers back to it. A strong reference here would pin both.
_handlers: "weakref.WeakKeyDictionary[Model, weakref.ref[Handler]]" = weakref.WeakKeyDictionary()


def existing_handler(model: Model) -> Handler | None:
    reference = _handlers.get(model)
    handler = reference() if reference else None
    # Models compare by address, and a new one may have that of one that was freed.
    return handler if handler is not None and handler.model is model else None


def handler_for(model: Model) -> Handler:
    if (handler := existing_handler(model)) is None:
        handler = Handler(model)
        _handlers[model] = weakref.ref(handler)
    return handler


def attachments_of(model: Model) -> list[Attachment]:
    handler = existing_handler(model)
    return handler.attachments if handler else []
