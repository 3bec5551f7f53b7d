# These run the tools of the dev extra, so that they are the versions CI uses.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^mne_pce/
        pass_filenames: false
      - id: layers
        name: import-linter
        entry: lint-imports
        language: system
        files: ^mne_pce/
        pass_filenames: false
