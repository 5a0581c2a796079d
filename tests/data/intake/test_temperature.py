"""Daily water temperature, from each kind of file."""

import pytest

CDEC = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
OGC = "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status\n"


def days(store, site):
    rows = store.tables["daily_temperature"].query("site == @site").fillna({"max_c": -1})
    return {row.date.day: (row.temperature_c, row.max_c) for row in rows.itertuples()}


@pytest.mark.parametrize(
    ("headings", "values", "expected", "warned"),
    [
        ("water_temp", "15.2", (15.2, -1), False),
        ("temperature_c,max_c", "15,17", (15, 17), False),
        ("Mean Water Temp (°F),Max Water Temp (°F)", "59,68", (15, 20), False),
        ("temp_f,temp_c", "59,15.1", (15.1, -1), False),
        ("temperature,units", "35.6,deg F", (2, -1), False),
        ("water_temp,max", "59,68", (15, 20), True),
        ("water_temp", "35.6", (2, -1), True),
    ],
)
def test_a_plain_sheet_in_either_unit(headings, values, expected, warned, store, write, problems):
    proposal = store.add(
        write("sheet.csv", f"date,site,{headings}\n2024-09-01,Upper Battle Creek,{values}\n")
    )
    assert (days(store, "ubc"), bool(problems(proposal, "units"))) == ({1: expected}, warned)


@pytest.mark.parametrize(
    ("text", "check"),
    [
        ("date,site,temperature_c\n2024-09-01,ubc,59\n", "units"),
        ("date,site,temperature_f\n2024-09-01,ubc,15\n", "units"),
        ("date,site,water_temp\n2024-09-01,ubc,15\n2024-09-02,ubc,59\n", "units"),
        ("date,site,water_temp,max_c\n2024-09-01,ubc,15,61\n", "units"),
        ("date,site,water_temp,units\n2024-09-01,ubc,15,K\n", "units"),
        ("date,site,water_temp\n2024-09-01,ubc,15\n2024-09-01,ubc,16\n", "duplicate"),
        ("date,site,water_temp\n2024-09-01,deer crick,15\n", "unknown_site"),
        ("date,site,water_temp\n,ubc,15\n", "value"),
        ("date,hour,site,water_temp\n2024-09-01,1300,ubc,15\n", "value"),
        ("date,site,air_temp\n2024-09-01,ubc,15\n", "file"),
        ("date,site,fish,water_temp\n2024-09-01,ubc,7,15\n", "file"),
        (CDEC + "XYZ,D,25,TEMP W,20240901 0000,,59, ,DEG F\n", "unknown_gauge"),
    ],
)
def test_unclear_temperature_is_refused(text, check, store, write):
    assert [error.check for error in store.refusals(write("sheet.csv", text))] == [check]


@pytest.mark.parametrize(
    ("headings", "when"), [("date_time", "{} {:02}:00"), ("date,time", "{},{:02}:00"), ("date,hour", "{},{}")]
)
def test_a_loggers_hours_give_a_day_only_if_they_cover_it(headings, when, store, write):
    hours = {1: range(24), 2: range(0, 24, 2), 3: range(14), 4: range(0, 24, 4), 5: [0]}
    rows = [f"{when.format(f'2024-09-0{day}', h)},ubc,{10 + h / 2}\n" for day in hours for h in hours[day]]
    store.add(write("logger.csv", f"{headings},site,temp\n" + "".join(rows)))
    assert days(store, "ubc") == {1: (15.75, 21.5), 2: (15.5, 21)}


def test_a_gap_never_erases_a_stored_temperature_nor_a_slip_of_the_date(store, write):
    def sheet(*rows):
        return write("a.csv", "date,site,temp\n" + "".join(f"2024-09-{d:02},ubc,{t}\n" for d, t in rows))

    store.add(sheet((1, 11), (2, 12), (3, 13)))
    store.add(sheet((1, ""), (2, -9999), (3, 14)))
    assert days(store, "ubc") == {1: (11, -1), 2: (12, -1), 3: (14, -1)}
    (error,) = store.refusals(sheet((10, 9), (11, 9), (2, 9), (13, 9), (14, 9)))
    assert (error.check, error.table, error.rows) == ("stray_date", "daily_temperature", (4,))


def test_cdecs_celsius_sensor_its_codes_and_a_reading_out_of_water(store, write, problems):
    values = ["---", *[10] * 5, -9998, *[10] * 5, 45, *[14] * 5, "m", *[14] * 5]
    text = "".join(f"YR7,E,146,TEMPW C,20240901 {h:02}15,,{value}, ,\n" for h, value in enumerate(values))
    proposal = store.add(write("yr7.csv", CDEC + text))
    assert days(store, "hallwood") == {1: (12, 14)}
    assert [p.values for p in problems(proposal, "left_out") if p.severity == "warning"] == [("45",)]


@pytest.mark.parametrize(
    "text",
    [
        "agency_cd\tsite_no\tdatetime\t1_00010_00001\t1_00010_00001_cd\t2_00010_00002\t2_00010_00002_cd\n"
        "5s\t15s\t20d\t14n\t10s\t14n\t10s\nUSGS\t11390000\t2024-09-01\t18\tP\t14\tP\n"
        "USGS\t11390000\t2024-09-02\t18\tP\tEqp\tP\n",
        "agency_cd,site_no,Date,Wtemp_Max,Wtemp_Min,Wtemp\nUSGS,11390000,2024-09-01,18,13,16\n",
        OGC
        + "".join(
            f"USGS-11390000,00010,0000{n},2024-09-01,{t},degC,Approved\n" for n, t in ((1, 18), (2, 14))
        ),
    ],
)
def test_usgs_mean_or_else_the_middle_of_its_range(text, store, write):
    store.add(write("butte.txt", text))
    assert days(store, "okie dam") == {1: (16, 18)}


def test_a_file_of_flow_and_temperature_gives_both(store, write):
    rows = [("00060", 120, "ft^3/s"), ("00010", 16, "degC")]
    text = "".join(
        f"USGS-{gauge},{code},00003,2024-09-01,{value},{unit},Approved\n"
        for gauge in (11390000, 11372000)
        for code, value, unit in rows
    )
    store.add(write("a.csv", OGC + text), write("b.csv", "date,site,flow,temp\n2024-09-02,ubc,200,12\n"))
    assert (store.flow("okie dam"), days(store, "okie dam")) == ({1: 120}, {1: (16, -1)})
    assert (store.flow("ubc"), days(store, "ubc")) == ({2: 200}, {2: (12, -1)})
    assert (store.flow("ucc"), days(store, "ucc")) == ({1: 120}, {})  # not Clear Creek's temperature gauge


def test_the_two_tables_of_gauges_are_told_apart_by_name(store, write):
    text = "site,agency,station\nucc,CDEC,IGO\n"
    assert store.add(write("new stations.csv", text)).changed == ["gauges"]
    readings = write("igo.csv", CDEC + "IGO,D,25,TEMP W,20240901 0000,,59, ,DEG F\n")
    store.add(write("temperature stations.csv", text), readings)
    assert (days(store, "ucc"), days(store, "lcc")) == ({1: (15, -1)}, {})


def test_a_mapped_sheet_is_not_stored_in_fahrenheit(store, write):
    columns = {"date": "When", "temperature_c": "T"}
    mapping = {"table": "daily_temperature", "columns": columns, "constants": {"site": "ubc"}}
    store.add(write("logger.csv", "When,T\n2024-09-01,59\n"), mappings={"logger": mapping})
    assert days(store, "ubc") == {1: (15, -1)}
