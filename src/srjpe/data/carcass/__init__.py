"""Carcass surveys: what one holds, how its files are read, and what makes a history impossible."""

from srjpe.data.carcass.checks import SurveyError
from srjpe.data.carcass.reading import AfterChop, Codes, read_survey
from srjpe.data.carcass.survey import CarcassSurvey

__all__ = ["AfterChop", "CarcassSurvey", "Codes", "SurveyError", "read_survey"]
