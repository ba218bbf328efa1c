"""Seeded fuzzing of the text reader."""

import contextlib
import csv
import io
import random
import warnings

import pytest

from sharpbounds import DataWarning, InputError

LABELS = ["Primary", "Upper, secondary", 'The "rest"', "Zürich", "a;b", "None", "< 5 years"]
STYLES = [(".", ""), (".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]


def random_file(rng):
    """A file's bytes, the data in it, and the options that describe how it was written."""
    delimiter, (decimal, thousands) = rng.choice(",;\t|"), rng.choice(STYLES)
    rows, mark = rng.randint(3, 12), rng.choice(["", "NA", ".", "#N/A"])
    truth = {"id": list(range(11, 11 + rows))}
    written = {"id": list(map(str, truth["id"]))}
    for name in rng.sample(["income", "wage 2008", "Größe", "w"], rng.randint(1, 3)):
        places, size = rng.choice([0, 1, 2, 3, 3, 6]), 10 ** rng.randint(0, 7)
        plain = [f"{rng.uniform(-0.2, 1) * size:,.{places}f}" for _ in range(rows)]
        truth[name] = [float(cell.replace(",", "")) for cell in plain]
        written[name] = [cell.translate({44: thousands, 46: decimal}) for cell in plain]
        if rng.random() < 0.4:
            row = rng.randrange(rows)
            truth[name][row], written[name][row] = None, mark
    if rng.random() < 0.6:
        truth["group"] = written["group"] = rng.choices(LABELS, k=rows)

    names, title = rng.sample(list(truth), len(truth)), rng.random() < 0.3
    buffer, pad = io.StringIO(), rng.choice(["", "", " "])
    writer = csv.writer(
        buffer,
        delimiter=delimiter,
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    if title:
        writer.writerow(["Survey, wave 3", *[""] * rng.choice([0, len(names) - 1])])
    for row in [names, *zip(*(written[name] for name in names), strict=True)]:
        writer.writerow([pad + cell + pad for cell in row])
        if rng.random() < 0.1:
            writer.writerow([])
    content = buffer.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    options = {"delimiter": delimiter, "decimal": decimal, "header": 1 + title}
    return content, truth, options


def attempt(read_text, content, **options):
    """The frame, or None if refused, and the warnings other than those about missing codes."""
    frame = None
    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(InputError):
        warnings.simplefilter("error")
        warnings.simplefilter("always", DataWarning)
        frame = read_text(content, **options)
    return frame, [str(item.message) for item in caught if "likely" not in str(item.message)]


@pytest.mark.parametrize("seed", range(2))
def test_nothing_is_misread_in_silence(read_text, cells, seed):
    rng, unaided = random.Random(seed), 0
    for _ in range(100):
        content, truth, options = random_file(rng)
        frame, notes = attempt(read_text, content)
        if frame is not None and not notes:
            unaided += 1
        else:
            frame, notes = attempt(read_text, content, **options)
        assert frame is not None and not notes, (content, notes)
        assert cells(frame) == truth, content
    assert unaided >= 80


@pytest.mark.parametrize("seed", range(2))
def test_damage_ends_in_a_frame_or_an_input_error(read_text, seed):
    rng, outcomes = random.Random(seed), set()
    pieces = [*'"\n\r,;\t .-%$(e0\x00\x01\xa0é٣', "\nTotal,", "1e999", "inf", "sep=", "\n\n"]
    for _ in range(200):
        content, _, options = random_file(rng)
        text = content.decode("utf-16" if content.startswith(b"\xff") else "utf-8")
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 5, 200]) :]
        content = text.encode(rng.choice(["utf-8", "cp1252", "utf-16-le"]), "replace")
        options |= {"header": rng.choice([False, 1, 2]), "thousands": rng.choice(",. '")}
        chosen = {name: value for name, value in options.items() if rng.random() < 0.2}
        outcomes.add(attempt(read_text, content, **chosen)[0] is None)
    assert outcomes == {True, False}
