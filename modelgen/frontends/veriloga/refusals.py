"""Plain words for what the grammar does not take."""

from collections.abc import Collection, Sequence

from modelgen.core.errors import InputError, clipped
from modelgen.frontends.veriloga.tokens import Token

_DIGITAL = "always initial assign reg wire wreal logic ddiscrete tri wand wor supply0 supply1 task specify primitive "
_DIGITAL += "fork forever wait force release posedge negedge time realtime event casex casez"
_ONE_MODULE = "write the device as one module, with its equations in the analog block"
# Words that begin something that we do not read: what that is, and the remedy.
_UNSUPPORTED = {
    **{word: (f"digital code ({word})", "keep to the analog part of the language") for word in _DIGITAL.split()},
    **{word: (f"a mixed-signal {word}", _ONE_MODULE) for word in ("connectmodule", "connectrules")},
    **{
        word: (f"the {word} statement", "use if and else instead")
        for word in ("break", "continue", "return", "disable")
    },
    "paramset": ("a paramset", "remove it, and give its values in a .model card"),
    "generate": ("generate", "write out what it generates, or use a for loop in the analog block"),
    "defparam": ("defparam", _ONE_MODULE),
    "function": ("a digital function", "write analog function"),
}
_NETS = ("input", "output", "inout", "ground", "branch", "module")
_BOUNDARIES = {";", "begin", "end", "endmodule", "endfunction", "endcase", "endnature", "enddiscipline"}
_KINDS = {"NAME": "a name", "NUMBER": "a value", "STRING": "a string"}


def unsupported(word: str, place: str) -> InputError | None:
    return _refusal(*_UNSUPPORTED[word], place) if word in _UNSUPPORTED else None


def _refusal(what: str, remedy: str, place: str) -> InputError:
    return InputError(f"{what} is not supported", remedy, place)


def syntax_error(
    tokens: Sequence[Token], index: int, expected: Collection[str], keywords: Collection[str]
) -> InputError:
    """Why `tokens[index]` cannot come where it does. `expected` has the spellings and the kinds that could."""
    if index == len(tokens):
        closers = [word for word in ("end", "endcase", "endfunction", "endmodule") if word in expected]
        hint = f"add the missing {closers[0]}" if closers else "check that the file is complete"
        return InputError("the file ends too early", hint, tokens[-1].place)
    start = index
    while start and tokens[start - 1].text not in _BOUNDARIES:
        start -= 1
    token = tokens[index]
    return _named(tokens[start : index + 1], expected, keywords) or _unexpected(
        token, tokens[index - 1] if index else token, expected, keywords
    )


def _named(statement: Sequence[Token], expected: Collection[str], keywords: Collection[str]) -> InputError | None:
    """The refusal of a part of the language that this unfinished statement belongs to."""
    first, last = statement[0], statement[-1]
    words = [token.text for token in statement]
    for token in (first, *statement[-2:]):
        if error := unsupported(token.text, token.place):
            return error
    is_name = [token.kind == "name" and token.text not in keywords for token in statement[:3]]
    if words[1:] == ["#"] and is_name[0] or words[2:] == ["("] and is_name[:2] == [True, True] and ";" in expected:
        return _refusal(f"an instance of another module ({clipped(first.text)})", _ONE_MODULE, first.place)
    if last.text == "#" and first.text == "module":
        return _refusal("a parameter list in the module's header", "declare the parameters in its body", last.place)
    if last.text == "#":
        return _refusal("a digital delay (#)", "use absdelay", last.place)
    if last.text == "[" and first.text in ("parameter", "localparam") and "=" not in words:
        return _refusal("an array parameter", "declare one parameter for each element", last.place)
    if last.text == "[" and (first.text in _NETS or (is_name[0] and "=" not in words)):
        return _refusal("a vector of ports, nodes or arguments", "declare each one by a name of its own", last.place)
    if last.text == ":" and "<+" in expected:
        return _refusal("an indirect contribution", "write the equation with <+, on an internal node", last.place)
    if last.text == ".":
        return _refusal("a hierarchical name", "use only the module's own nodes, parameters and variables", last.place)
    if len(words) == 1 and first.text in ("if", "for", "case") and "analog" in expected:
        return _refusal(
            f"generate ({first.text} outside the analog block)", "move it into the analog block", last.place
        )
    return None


def _unexpected(token: Token, previous: Token, expected: Collection[str], keywords: Collection[str]) -> InputError:
    if token.kind == "unclosed_string":
        return InputError("this string is never closed", 'end it with " on the same line', token.place)
    if token.kind == "other":
        return InputError(f"the character {token.text!a} has no meaning here", "remove or retype it", token.place)
    cause = f"did not expect {clipped(token.text)!r}"
    if previous is not token:
        cause += f" after {clipped(previous.text)!r}"
    if "module" in expected:
        hint = "a Verilog-A file holds modules, natures and disciplines; is this one only meant to be included?"
    elif ";" in expected and "NAME" not in expected and previous.place != token.place:
        hint = f"is a ; missing at {previous.place}?"
    elif token.text in ("real", "integer", "string", "parameter") and "begin" in expected:
        hint = "declare it in the module, or at the start of a block"
    elif token.text in ("endmodule", "endfunction", "endcase", "analog") and "end" in expected:
        hint = "a begin above has no end"
    elif "analog" in expected:
        hint = "a declaration or an analog block must come here; check that each end has its begin"
    elif "begin" in expected:
        hint = "a statement must come here"
    elif token.text in keywords and token.text.isalpha() and "NAME" in expected:
        hint = f"{token.text} is a reserved word, and cannot be a name"
    elif "NUMBER" in expected:
        hint = "a value must come here"
    else:
        choices = [repr(word) for word in ("=", "<+", ";", ",", ")", "]", ":", "(") if word in expected]
        choices += [words for kind, words in _KINDS.items() if kind in expected]
        hint = f"{' or '.join(choices or sorted(expected))} must come here"
    return InputError(cause, hint, token.place)
