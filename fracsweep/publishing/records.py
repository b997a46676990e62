"""One citation in the forms that archives read: CFF, DataCite, RO-Crate and ACDD."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from fracsweep._version import __version__
from fracsweep.publishing.citation import Citation, Creator
from fracsweep.store.metadata import PAPER

_TITLE = "Discrete random walk models for space-time fractional diffusion"
_JOURNAL, _VOLUME, _FIRST_PAGE, _LAST_PAGE, _YEAR = "Chemical Physics", 284, 521, 541, 2002
_AUTHORS = (
    ("Gorenflo", "Rudolf"),
    ("Mainardi", "Francesco"),
    ("Moretti", "Daniele"),
    ("Pagnini", "Gianni"),
    ("Paradisi", "Paolo"),
)
_MEDIA_TYPES = {
    ".zip": "application/zip",
    ".nc": "application/x-netcdf",
    ".csv": "text/csv",
    ".html": "text/html",
    ".md": "text/markdown",
    ".json": "application/json",
    ".yaml": "application/yaml",
    ".cff": "application/yaml",
}


def _given(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _cff_author(creator: Creator) -> dict[str, Any]:
    """A name is split only at its one comma. CFF allows an affiliation on persons alone."""
    family, comma, given = creator.name.partition(", ")
    if comma and "," not in given:
        names = {"family-names": family, "given-names": given, "alias": creator.name}
    else:
        names = {"family-names" if creator.affiliation else "name": creator.name}
    return _given({**names, "orcid": creator.orcid, "affiliation": creator.affiliation})


def cff(citation: Citation, now: datetime) -> dict[str, Any]:
    paper = {
        "type": "article",
        "title": _TITLE,
        "authors": [{"family-names": family, "given-names": given} for family, given in _AUTHORS],
        "journal": _JOURNAL,
        "volume": _VOLUME,
        "start": _FIRST_PAGE,
        "end": _LAST_PAGE,
        "year": _YEAR,
    }
    return _given(
        {
            "cff-version": "1.2.0",
            "message": "If you use this dataset, please cite it and the paper under references.",
            "type": "dataset",
            "title": citation.title,
            "abstract": citation.description,
            "authors": [_cff_author(creator) for creator in citation.creators],
            "license": citation.license,
            "keywords": citation.keywords,
            "version": citation.version,
            "doi": citation.doi,
            "date-released": now.date().isoformat(),
            "references": [paper],
        }
    )


def _datacite_creator(creator: Creator) -> dict[str, Any]:
    orcid = {"nameIdentifier": creator.orcid, "nameIdentifierScheme": "ORCID"}
    return _given(
        {
            "name": creator.name,
            "nameIdentifiers": creator.orcid and [orcid],
            "affiliation": creator.affiliation and [{"name": creator.affiliation}],
        }
    )


def datacite(citation: Citation, now: datetime) -> dict[str, Any]:
    paper = {
        "relatedItemType": "JournalArticle",
        "relationType": "References",
        "titles": [{"title": _TITLE}],
        "creators": [{"name": ", ".join(author), "nameType": "Personal"} for author in _AUTHORS],
        "publisher": _JOURNAL,
        "publicationYear": str(_YEAR),
        "volume": str(_VOLUME),
        "firstPage": str(_FIRST_PAGE),
        "lastPage": str(_LAST_PAGE),
    }
    rights = {
        "rights": citation.license,
        "rightsUri": citation.license_url,
        "rightsIdentifier": citation.license,
        "rightsIdentifierScheme": "SPDX",
    }
    return _given(
        {
            "doi": citation.doi,
            "creators": [_datacite_creator(creator) for creator in citation.creators],
            "titles": [{"title": citation.title}],
            # The schema demands a publisher. This is DataCite's own code for "unavailable".
            "publisher": {"name": citation.publisher or "(:unav)"},
            "publicationYear": str(now.year),
            "types": {"resourceTypeGeneral": "Dataset", "resourceType": "Simulation results"},
            "subjects": [{"subject": word} for word in citation.keywords],
            "version": citation.version,
            "rightsList": [rights],
            "descriptions": [
                {"description": citation.description, "descriptionType": "Abstract"},
                {
                    "description": f"fracsweep {__version__}, after {PAPER}",
                    "descriptionType": "Methods",
                },
            ],
            "relatedItems": [paper],
            "schemaVersion": "http://datacite.org/schema/kernel-4",
        }
    )


def ro_crate(citation: Citation, now: datetime, files: Mapping[Path, str]) -> dict[str, Any]:
    """`files` maps each file of the folder to what it holds."""
    entities: dict[str, dict[str, Any]] = {}

    def link(identifier: str, kind: str, /, **properties: Any) -> dict[str, str]:
        entities[identifier] = {"@id": identifier, "@type": kind, **_given(properties)}
        return {"@id": identifier}

    def organisation(identifier: str, name: str | None) -> dict[str, str] | None:
        return link(identifier, "Organization", name=name) if name else None

    root = link(
        "./",
        "Dataset",
        name=citation.title,
        description=citation.description,
        datePublished=now.date().isoformat(),
        keywords=citation.keywords,
        version=citation.version,
        identifier=citation.doi and f"https://doi.org/{citation.doi}",
        publisher=organisation("#publisher", citation.publisher),
        license=link(citation.license_url, "CreativeWork", name=citation.license),
        citation=link("#paper", "ScholarlyArticle", name=_TITLE, description=PAPER),
        author=[
            link(
                creator.orcid or f"#creator-{i}",
                "Person",
                name=creator.name,
                affiliation=organisation(f"#affiliation-{i}", creator.affiliation),
            )
            for i, creator in enumerate(citation.creators, 1)
        ],
        hasPart=[
            link(
                path.name,
                "File",
                name=path.name,
                description=text,
                contentSize=str(path.stat().st_size),
                encodingFormat=_MEDIA_TYPES[path.suffix],
            )
            for path, text in files.items()
        ],
    )
    standard = "https://w3id.org/ro/crate/1.1"
    link("ro-crate-metadata.json", "CreativeWork", conformsTo={"@id": standard}, about=root)
    return {"@context": f"{standard}/context", "@graph": list(entities.values())[::-1]}


def acdd(citation: Citation, now: datetime) -> dict[str, Any]:
    """Global attributes for the data files. Semicolons part names, which may hold commas."""
    stamp = now.strftime("%Y-%m-%dT%H:%M:%SZ")
    places = dict.fromkeys(filter(None, (creator.affiliation for creator in citation.creators)))
    return _given(
        {
            "title": citation.title,
            "summary": citation.description,
            "keywords": ", ".join(citation.keywords),
            "creator_name": "; ".join(creator.name for creator in citation.creators),
            "institution": "; ".join(places),
            "license": citation.license,
            "publisher_name": citation.publisher,
            "product_version": citation.version,
            "id": citation.doi,
            "source": f"fracsweep {__version__}",
            "date_created": stamp,
            "history": f"{stamp} published with fracsweep {__version__}",
        }
    )
