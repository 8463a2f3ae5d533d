"""Families of interchangeable models, such as the solvers, each chosen by name."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from importlib import import_module, metadata
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationError
from pydantic_core import core_schema

from wsnsim.core.errors import InputError, suggest
from wsnsim.core.options import Options, SchemaAsWritten, as_input_error, fold_case, mistakes

ENTRY_POINT_GROUP = "wsnsim.plugins"


class Model(Options):
    """One member of a family: its fields are its options, its docstring is its description."""

    name: ClassVar[str]


def is_plug_in(model: type[Model]) -> bool:
    """Whether the model's code is a user's, and not part of wsnsim."""
    return not model.__module__.startswith("wsnsim.")


M = TypeVar("M", bound=Model)
Registered = TypeVar("Registered", bound=type[Model])


class Registry(Generic[M]):
    """The models of one kind.

    As an annotation, `Annotated[Routing, routings]`, it lets a setting be a bare name or a
    mapping of `key` to the name, with the model's options beside it.
    """

    def __init__(
        self, kind: str, modules: Sequence[str], key: str = "model", default: str | None = None
    ) -> None:
        """`modules` register the built-in models, and are imported on first use."""
        self.kind, self.key, self.default = kind, key, default
        self._modules = modules
        self._models: dict[str, Any] = {}

    def register(self, name: str) -> Callable[[Registered], Registered]:
        def add(model: Registered) -> Registered:
            model.name = fold_case(name)
            self._models[model.name] = model
            return model

        return add

    def models(self) -> dict[str, type[M]]:
        """Every model by name, those of installed plug-ins included."""
        self._import_built_in()
        for plugin in _entry_points(tuple(sys.path)):
            try:
                plugin.load()
            except Exception as error:
                raise InputError(
                    f"the plug-in {plugin.name} failed to load ({error}); mend or uninstall it"
                ) from error
        return dict(sorted(self._models.items()))

    def is_built_in(self, name: str) -> bool:
        self._import_built_in()
        model = self._models.get(fold_case(name))
        return model is not None and not is_plug_in(model)

    def lookup(self, name: object) -> type[M]:
        self._import_built_in()
        folded = fold_case(str(name))
        models = self._models if folded in self._models else self.models()
        if folded not in models:
            raise InputError(f"unknown {self.kind} `{name}`; {suggest(name, models)}")
        return models[folded]

    def create(self, choice: Any, /, **options: Any) -> M:
        """The model that a name or mapping asks for. Raises InputError."""
        try:
            return self.validate({self.key: choice, **options} if options else choice)
        except ValidationError as error:
            raise as_input_error(error) from None

    def validate(self, choice: Any, context: Any = None) -> M:
        """As `create`, for use inside validators: raises pydantic's error, with key paths."""
        if isinstance(choice, Model):
            return choice  # type: ignore[return-value]
        options = dict(choice) if isinstance(choice, Mapping) else {self.key: choice}
        name = options.pop(self.key, self.default)
        where = (self.key,) if isinstance(choice, Mapping) else ()
        if name is None:
            raise mistakes([(where, f"name a {self.kind}; {suggest('', self.models())}")])
        try:
            model = self.lookup(name)
        except InputError as error:
            raise mistakes([(where, str(error))]) from None
        return model.model_validate(options, context=context)

    def _import_built_in(self) -> None:
        for module in self._modules:
            import_module(module)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        def dump(model: M, info: Any) -> dict[str, Any]:
            return {self.key: model.name, **model.model_dump(mode=info.mode, by_alias=True)}

        return core_schema.with_info_plain_validator_function(
            lambda choice, info: self.validate(choice, info.context),
            serialization=core_schema.plain_serializer_function_ser_schema(dump, info_arg=True),
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        models = self.models()
        choices: list[dict[str, Any]] = [{"enum": list(models)}]
        for name, model in models.items():
            options = _inline(model.model_json_schema(schema_generator=SchemaAsWritten))
            options["properties"] = {self.key: {"const": name}, **options["properties"]}
            if name != self.default:
                options["required"] = [self.key, *options.get("required", ())]
            choices.append({**options, "title": name})
        return {"anyOf": choices}


@lru_cache(maxsize=1)
def _entry_points(search_path: tuple[str, ...]) -> metadata.EntryPoints:
    """Kept while the search path stays the same, since every unknown name would scan it again."""
    return metadata.entry_points(group=ENTRY_POINT_GROUP)


def _inline(schema: Any, definitions: Any = None) -> Any:
    """A JSON Schema with its references replaced by what they point to."""
    if isinstance(schema, list):
        return [_inline(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    definitions = schema.get("$defs", definitions)
    target = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else {}
    own = {key: value for key, value in schema.items() if key not in ("$ref", "$defs")}
    inlined = _inline(target, definitions) if target else {}
    return inlined | {key: _inline(value, definitions) for key, value in own.items()}
