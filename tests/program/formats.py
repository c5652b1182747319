import pathlib
MADE_IN = pathlib.Path("/tmp/fieldcast-formats")
