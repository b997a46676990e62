"""Persons, organisations and the paper, in each form of the citation."""

import json
from datetime import datetime

import pytest
from datacite import schema45

from fracsweep import InputError
from fracsweep.publishing import records
from fracsweep.publishing.citation import read_citation

NOW = datetime(2026, 1, 1)
ORCID = "0000-0000-0000-0001"


def cite(**creator):
    return read_citation(
        {"title": "T", "description": "D", "creators": [creator], "license": "MIT"}
    )


def forms(**creator):
    """The creator in CFF, in DataCite and in RO-Crate."""
    citation = cite(**creator)
    datacite = records.datacite(citation, NOW)
    assert schema45.validate(datacite)
    graph = {entity["@id"]: entity for entity in records.ro_crate(citation, NOW, {})["@graph"]}
    author = graph[graph["./"]["author"][0]["@id"]]
    return records.cff(citation, NOW)["authors"][0], datacite["creators"][0], author


@pytest.mark.parametrize(
    "creator",
    [
        {"name": "Acme, Inc."},
        {"name": "Acme, LLC"},
        {"name": "Acme Co., Ltd."},
        {"name": "Acme GmbH"},
        {"name": "Rods, Reels & Nets"},
        {"name": "University of Example, North"},
        {"name": "Example, Institut für Physik"},
        {"name": "The Walk Group", "affiliation": "Example"},
        {"name": "Acme, Europe", "type": "organisation"},
        {"name": "Acme, S.A.", "type": "Organization", "affiliation": "Example"},
    ],
    ids=str,
)
def test_organisations(creator, caplog):
    cff, datacite, crate = forms(**creator)
    assert cff == {"name": creator["name"]}
    assert datacite["nameType"] == "Organizational" and "givenName" not in datacite
    assert (crate["@type"], crate["name"]) == ("Organization", creator["name"])
    assert "affiliation" not in crate and ("memberOf" in crate) == ("affiliation" in creator)
    assert not caplog.text


@pytest.mark.parametrize(
    ("creator", "parts"),
    [
        ({"name": "Family, Given"}, ("Family", "Given", None)),
        ({"name": "van der Family,G. H."}, ("van der Family", "G. H.", None)),
        ({"name": "Center, Given"}, ("Center", "Given", None)),
        ({"name": "Family, Given, Jr."}, ("Family", "Given", "Jr.")),
        ({"name": "Given Family, Jr.", "type": "person"}, ("Given Family, Jr.", None, None)),
        ({"name": "Given Family", "orcid": ORCID}, ("Given Family", None, None)),
        ({"name": "Given Family", "affiliation": "Example"}, ("Given Family", None, None)),
        ({"name": "Family, S.A.", "orcid": ORCID}, ("Family", "S.A.", None)),
        ({"name": "Family, Inc", "type": "person"}, ("Family", "Inc", None)),
    ],
    ids=str,
)
def test_persons(creator, parts, caplog):
    cff, datacite, crate = forms(**creator)
    assert tuple(map(cff.get, ("family-names", "given-names", "name-suffix"))) == parts
    assert (datacite["nameType"], datacite.get("givenName")) == ("Personal", parts[1])
    assert (crate["@type"], crate["name"]) == ("Person", creator["name"])
    assert not caplog.text


@pytest.mark.parametrize("name", ["Acme, S.A.", "Acme, AG", "Acme", "Given Family"])
def test_a_doubtful_name_gets_a_note(name, caplog):
    assert forms(name=name)[1]["name"] == name
    assert repr(name) in caplog.text and "`type: organisation`" in caplog.text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "firm"}, "give person or organisation"),
        ({"type": "organisation", "orcid": ORCID}, "has no ORCID"),
    ],
)
def test_bad_types(keys, words):
    with pytest.raises(InputError, match=words):
        cite(name="Acme", **keys)


def test_the_paper_has_its_identifier_and_no_doi():
    arxiv, url = "arXiv:cond-mat/0702072", "https://arxiv.org/abs/cond-mat/0702072"
    citation = cite(name="Family, Given")
    cff, datacite = records.cff(citation, NOW), records.datacite(citation, NOW)
    graph = {entity["@id"]: entity for entity in records.ro_crate(citation, NOW, {})["@graph"]}
    (paper,) = cff["references"]
    assert (paper["identifiers"][0]["value"], paper["url"]) == (arxiv, url)
    assert datacite["relatedIdentifiers"][0]["relatedIdentifier"] == arxiv
    assert datacite["relatedItems"][0]["relatedItemIdentifier"]["relatedItemIdentifier"] == arxiv
    assert graph["./"]["citation"] == {"@id": url} and graph[url]["identifier"] == arxiv
    assert records.acdd(citation, NOW)["references"].endswith(arxiv)
    assert "doi" not in json.dumps([cff, datacite, graph])
