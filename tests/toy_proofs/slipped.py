from ._claims import passing

claim = passing("P.4")
