"""An extension for mkdocstrings: show each class as its users call it."""

import griffe

PARTS = {"Restriction", "Target"}


class AsCalled(griffe.Extension):
    def on_package(self, *, pkg, **kwargs):
        classes = list(classes_in(pkg))
        built_in = [cls for cls in classes if PARTS & {base.name for base in cls.mro()}]
        for cls in classes:
            if "__new__" in cls.members:
                cls.members["__init__"] = cls.members["__new__"]
            elif "__init__" in cls.members and any(p.name[0] == "_" for p in cls.parameters):
                # Only the library makes these, so their arguments are no use to a reader.
                cls.del_member("__init__")
            elif "__init__" in cls.members:
                # A bare field would only repeat the signature.
                for name in {p.name for p in cls.parameters} & cls.members.keys():
                    if not cls[name].has_docstring:
                        cls.del_member(name)
        # The hooks of a restriction or target stand once, on their base class.
        for cls in built_in:
            cls.members = {name: cls[name] for name in cls.all_members.keys() & {"__init__"}}
        for cls in built_in:
            cls.bases = []


def classes_in(module):
    for member in module.members.values():
        if not member.is_alias:
            if member.is_class:
                yield member
            elif member.is_module:
                yield from classes_in(member)
