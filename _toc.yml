format: jb-book
root: book/index
parts:
  - caption: Curves
    numbered: 1
    chapters:
      - file: book/01-quickstart
      - file: book/02-model
      - file: book/03-statistic
      - file: book/04-wilks
      - file: book/05-power
      - file: book/06-extensions
      - file: book/07-real-data
  - caption: Images
    numbered: 1
    chapters:
      - file: book/08-loft
      - file: book/09-matching
  - caption: Beyond the p-value
    numbered: 1
    chapters:
      - file: book/10-how-different
  - caption: Reference
    chapters:
      - file: book/reference/choosing
      - file: book/reference/api
      - file: book/reference/tables
      - file: book/reference/command-line
      - file: book/reference/files
      - file: book/reference/dashboard
      - file: book/reference/live
      - file: book/reference/methods
      - file: book/reference/methods-own-times
      - file: book/reference/methods-groups
      - file: book/reference/methods-distance
      - file: book/reference/methods-shapes
      - file: book/reference/loft
      - file: book/reference/experiments
      - file: book/reference/limits
      - file: book/reference/benchmarks
      - file: book/reference/paper
      - file: book/reference/code
      - file: book/reference/credits
