from reduction.scan.centring.deblender import Deblender as Examiner  # noqa: F401  # ALIAS
