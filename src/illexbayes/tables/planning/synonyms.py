"""Headings that usually mean a column, in any model. Case, spaces and punctuation do not matter."""

import re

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

# These are tried only in a file that lacks a needed column under the words above. So a new word here never changes
# how a file that was already readable is read. Accents do not matter.
_FALLBACK_WORDS = {
    "year": "annee an anio anos ejercicio 年 年度 年次 西暦 漁期年 暦年 time_period time_c time_i",
    "month": "meses 月",
    "week": "semanas 週",
    "day": "日",
    "date": "data fecha_desembarque fecha_de_desembarque date_de_debarquement 日付 年月日 操業日 水揚日",
    "time": "fecha data semana semaine 日付 年月日 週",
    "catch": "desembarque desembarco desembarcos descarga descargas captura_total desembarque_total capture "
    "capture_totale captures_totales prise prises debarquement mises_a_terre apports peso_desembarcado "
    "poids_debarque 漁獲量 水揚量 水揚げ量 漁獲重量 漁獲 obs_c obs_value "
    "live_weight quantity cantidad quantidade quantite "
    "cumulative_catch catch_to_date captura_acumulada capture_cumulee 累計漁獲量",
    "effort": "days_at_sea sea_days days_absent hours_at_sea fishing_time esforco esforco_de_pesca esfuerzo_de_pesca "
    "esfuerzo_pesquero effort_de_peche dias_de_pesca dias_de_mar horas_de_pesca horas_de_arrastre horas_de_arrasto "
    "jours_de_mer jours_de_peche heures_de_peche 努力量 漁獲努力量 操業日数 出漁日数 出漁隻数 操業隻数 曳網時間",
    "index": "indice indice_de_abundancia indice_d_abondance pue 資源量指数 資源量指標値 指数 "
    "value valor valeur est estimate biomass",
    "series": "survey fleet name serie campana crucero campagne cruzeiro 系列 調査",
    "cv": "coeficiente_de_variacion coeficiente_de_variacao coefficient_de_variation 変動係数",
    "fleet": "flota frota flottille flotte 船団 漁業種類",
    "age": "idade age 年齢",
    "length": "longitud comprimento longueur taille longitud_del_manto 体長 外套長 外套背長 全長",
    "weight": "poids 体重",
    "mean_weight": "peso_medio peso_promedio poids_moyen 平均体重",
    "count": "numero nombre effectif frecuencia frequencia frequence ejemplares 尾数 個体数",
    "sex": "sexe 性別",
    "biomass": "biomasa biomassa biomasse 資源量",
    "stock": "biomasa_desovante biomassa_desovante biomasse_feconde reproductores geniteurs 親魚量",
    "recruits": "reclutas reclutamiento recrutas recrutamento recrues recrutement 加入量 加入尾数",
    "maturity": "madurez maturidade maturite 成熟率",
    "selectivity": "selectividad seletividade selectivite 選択率",
    "stratum": "estrato strate 層",
    "area": "area superficie surface 面積",
    "swept_area": "area_barrida area_varrida surface_balayee 掃海面積",
    "distance": "distancia 曳網距離",
    "duration": "duracion duracao duree 曳網時間",
    "temperature": "temperatura temperature 水温",
    "vessel": "embarcacion buque barco embarcacao navio navire 船名",
    "lat": "latitud 緯度",
    "lon": "longitud 経度",
    "speed": "velocidad velocidade vitesse 船速",
}

SYNONYMS = {name: tuple(words.split()) for name, words in _WORDS.items()}
FALLBACKS = {name: tuple(words.split()) for name, words in _FALLBACK_WORDS.items()}

# Words for the part of a catch that was brought ashore.
LANDED = re.compile(r"\b(land\w+|desembarques?|débarquements?|commercial|retained|kept|reported|official)\b")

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
