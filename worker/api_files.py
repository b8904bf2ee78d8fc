"""Writes the AsyncAPI document and the JSON Schemas: `python -m worker.api_files FOLDER`."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

from contracts import api


def files() -> dict[str, str]:
    documents = {f"schemas/{name}.json": schema for name, schema in api.json_schemas().items()}
    documents["asyncapi.json"] = api.asyncapi(version("exdate"))
    return {name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}


if __name__ == "__main__":
    for name, text in files().items():
        path = Path(sys.argv[1], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
