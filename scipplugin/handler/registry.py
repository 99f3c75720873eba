"""Finds the one handler of a model."""

import weakref

from pyscipopt import Model

from scipplugin.handler.conshdlr import Handler
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.search.plugin import SearchPlugin

# The model owns its handler. Models compare by SCIP's address, which a new one may inherit from
# one that was freed, so they are told apart by identity.
_handlers: "weakref.WeakValueDictionary[int, Handler]" = weakref.WeakValueDictionary()
_searches: "weakref.WeakValueDictionary[int, SearchPlugin]" = weakref.WeakValueDictionary()


def existing_handler(model: Model) -> Handler | None:
    handler = _handlers.get(id(model))
    return handler if handler is not None and handler.owner() is model else None


def handler_for(model: Model) -> Handler:
    if (handler := existing_handler(model)) is None:
        handler = Handler(model)
        _handlers[id(model)] = handler
        _searches[id(model)] = SearchPlugin(model, handler)
    return handler


def existing_search(model: Model) -> SearchPlugin | None:
    return _searches.get(id(model)) if existing_handler(model) else None


def attachments_of(model: Model) -> list[Attachment]:
    handler = existing_handler(model)
    return handler.attachments if handler else []
