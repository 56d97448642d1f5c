# The versions come from constraints.txt, the same file that pip and make use.
name: vrtlib
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[book]
