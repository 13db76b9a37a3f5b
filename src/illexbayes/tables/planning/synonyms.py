"""Headings that usually mean a column, in any model. Case, spaces and punctuation do not matter."""

import json
from collections.abc import Iterable

_WORDS = {
    "year": "yr years yyyy año ano année jahr jaar anno år",
    "month": "months mon mth mo month_no month_number month_name year_month month_year yyyymm mm mes mês mois monat "
    "mnth mese maand måned",
    "week": "wk weeks week_no week_number iso_week stat_week year_week yyyyww semana semaine woche kw",
    "day": "days day_no day_number day_of_month day_of_year doy julian_day dd día dia jour dy tag giorno dag",
    "date": "dates fecha datum fishing_date catch_date sample_date date_sampled week_ending week_starting",
    "time": "date day week wk period",
    "catch": "catches landings landing landed yield harvest removals total_catch total_landings total captura "
    "landed_weight catch_weight capturas captures desembarques débarquements fang",
    "effort": "fishing_effort total_effort trawl_hours hours hours_fished hours_trawled fishing_hours "
    "days_fished fishing_days vessel_days boat_days esfuerzo",
    "index": "cpue lpue abundance_index survey_index biomass_index relative_abundance",
    "series": "series_name index_name",
    "cv": "coefficient_of_variation index_cv cpue_cv",
    "age": "ages age_class age_group edad",
    "length": "len lengths length_class mantle_length ml dml total_length tl fork_length fl mean_length talla",
    "weight": "wt body_weight mass mean_weight peso",
    "mean_weight": "mean_wt average_weight avg_weight mean_body_weight mean_mass",
    "count": "counts n number numbers frequency freq",
    "sex": "gender sexo",
    "stock": "ssb spawners spawning_stock spawning_biomass",
    "recruits": "recruitment rec",
    "maturity": "mat proportion_mature",
    "selectivity": "sel selection partial_recruitment",
    "stratum": "strata stratum_id",
    "area": "stratum_area",
    "swept_area": "area_swept",
    "tow": "haul tow_no tow_number",
    "mesh": "mesh_size",
    "released": "releases tagged marked",
    "temperature": "temp sst",
    "vessel": "ve_ref vessel_id vessel_name boat ship",
    "lat": "si_lati latitude",
    "lon": "si_long longitude long lng",
    "speed": "si_sp sog vessel_speed",
}

SYNONYMS = {name: tuple(words.split()) for name, words in _WORDS.items()}

# For a timestamp, which may come whole or as a date and a clock.
STAMP = ("si_time", "si_datim", "time", "timestamp", "datetime", "time_utc", "clock")
STAMP_DATE = ("si_date", "date", "day")

# Suffixes that label a unit of effort or of an index, though nothing can be converted to them.
UNIT_LABELS = (
    "hooks",
    "tows",
    "hauls",
    "sets",
    "trips",
    "vessels",
    "boats",
    "traps",
    "vesseldays",
    "boatdays",
)

# What the TACSAT layout defines.
IMPLIED_UNITS = {"sisp": "kn"}
DAY_FIRST = ("sidate",)


def toml_list(headings: Iterable[str]) -> str:
    """Headings as a message offers them for the spec."""
    return json.dumps(list(headings), ensure_ascii=False)
