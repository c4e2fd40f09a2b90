"""Write openapi.json from the application. Run it as `make openapi`."""

import json
from pathlib import Path

from service.api.app import create_app

if __name__ == "__main__":
    Path(__file__).with_name("openapi.json").write_text(json.dumps(create_app().openapi(), indent=1) + "\n")
