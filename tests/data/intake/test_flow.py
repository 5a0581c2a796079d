"""Daily flow, as CDEC and USGS publish it and as a plain sheet. All the values are made up."""

import pytest

DAYS = dict(zip(range(8, 22), [*range(100, 170, 10), 200, 220, None, 260, 280, 300, 1140], strict=True))
FLOW = {day: flow for day, flow in DAYS.items() if flow}
CDEC = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
OGC = "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status\n"


def hourly(day, values, sensor=20, units="CFS"):
    return "".join(
        f"FSB,H,{sensor},FLOW,202401{day} {hour:02}00,,{v}, ,{units}\n" for hour, v in enumerate(values)
    )


def usgs(station, flows, status="Approved"):
    return "".join(
        f"USGS-{station},00060,00003,2024-01-{day},{v},ft^3/s,{status}\n" for day, v in flows.items()
    )


@pytest.mark.parametrize("name", ["cdec.csv", "usgs_rdb.txt", "usgs_ogc.csv", "sheet.csv"])
def test_the_same_days_in_each_layout(name, cases, store):
    store.add(cases / "daily-flow" / "base")
    store.add(cases / "daily-flow" / name, site="deer creek" if name == "cdec.csv" else None)
    assert store.flow("deer creek") == FLOW
    assert len(store.tables["daily_flow"]) == len(FLOW)


def test_a_gauge_is_found_by_its_number_in_the_weekly_table(cases, store, write):
    store.add(cases / "daily-flow" / "base" / "site_lookup.csv")
    flows = write("flows.csv", OGC + usgs("01234567", {10: 55}))
    assert store.refusals(flows)[0].check == "unknown_gauge"
    header = "year,week,stream,site_group,gage_number,parameter,statistic,value\n"
    store.add(write("environment.csv", header + "2024,1,mill creek,mill creek,1234567,flow,mean,9\n"), flows)
    assert store.flow("mill creek") == {10: 55}


def test_a_gauge_serves_all_its_sites_and_its_other_series_are_left_out(store, write):
    others = "USGS-11372000,00010,00003,2024-01-10,9,degC,Approved\n"
    others += "USGS-11372000,00060,00001,2024-01-10,900,ft^3/s,Approved\n"
    store.add(
        write("a.csv", OGC + others + usgs(11372000, {10: 210}) + usgs(11372000, {11: 220}, "Provisional"))
    )
    assert store.flow("lcc") == store.flow("ucc") == {10: 210, 11: 220}
    assert store.tables["daily_flow"].query("site == 'lcc'")["provisional"].tolist() == [False, True]


def test_rdb_with_several_gauges_whose_columns_differ(store, write):
    comments = '# A "comment, with\ttabs\n' * 60
    first = "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    second = (
        "agency_cd\tsite_no\tdatetime\t2_00010_00001\t2_00010_00001_cd\t3_00060_00003\t3_00060_00003_cd\n"
    )
    text = f"{comments}{first}USGS\t11383500\t2024-01-10\t120\tA:e\n#\n"
    text += f"{second}5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
    store.add(
        write(
            "dv.rdb",
            text + "USGS\t11381500\t2024-01-10\t9.5\tP\t150\tP\nUSGS\t11381500\t2024-01-11\t9\tP\tIce\tP\n",
        )
    )
    assert (store.flow("deer creek"), store.flow("mill creek")) == ({10: 120}, {10: 150})


@pytest.mark.parametrize("heading", ["X_00060_00003", "Flow", "00060_Mean"])
def test_usgs_flow_as_its_r_and_python_clients_save_it(heading, store, write):
    store.add(
        write("q.csv", f"agency_cd,site_no,Date,{heading},{heading}_cd\nUSGS,11383500,2024-01-10,120,A\n")
    )
    assert store.flow("deer creek") == {10: 120}


def test_hours_are_averaged_only_over_days_that_they_cover(store, write, problems):
    text = hourly(10, [100] * 12 + ["---", -9999, "BRT", -5] + [200] * 8) + hourly(
        11, [900] * 20 + ["ART"] * 4
    )
    proposal = store.add(
        write("fsb.csv", CDEC + text + hourly(12, [300]) + hourly(10, [50] * 24, 25, "DEG F"))
    )
    assert store.flow("lower feather river") == {10: 140}
    assert any("above the gauge's rating" in found.text for found in proposal.report.of("warning"))


def test_the_feathers_flow_is_a_sum_that_needs_every_part(store, write, problems):
    dam = write("dam.csv", OGC + usgs(11407000, {10: 600, 11: 610}))
    cdec = write(
        "tfb.csv", CDEC + "".join(f"TFB,D,41,M FLOW,202401{day} 0000,,700, ,CFS\n" for day in (11, 12, 13))
    )
    others = write("others.csv", OGC + usgs(11406930, {10: 90, 11: 91, 12: 92}) + usgs(11406920, {10: 2000}))
    proposal = store.add(dam, cdec, others)
    assert store.flow("eye riffle") == {10: 690, 11: 701, 12: 792}
    assert store.flow("herringer riffle") == {10: 2690}
    assert any(
        "at eye riffle" in p.text and p.values == ("2024-01-13",) for p in problems(proposal, "left_out")
    )


def test_a_gap_never_erases_a_stored_flow(store, write):
    store.add(
        write("a.csv", "date,site,flow_cfs\n2024-01-10,ubc,300\n2024-01-11,ubc,310\n2024-01-12,ubc,320\n")
    )
    text = "Date,Site,Discharge (cfs)\n2024-01-10,Upper Battle Creek,\n"
    text += "2024-01-11,ubc,-9999\n2024-01-12,ubc,325\n"
    store.add(write("b.csv", text))
    assert store.flow("ubc") == {10: 300, 11: 310, 12: 325}


@pytest.mark.parametrize(
    ("text", "check"),
    [
        ("date,site,flow_cfs\n2024-01-10,ubc,300\n2024-01-10,ubc,350\n", "duplicate"),
        ("date,site,flow_cfs\n2024-01-10,deer crick,300\n", "unknown_site"),
        ("date,site,flow_cfs\n,ubc,300\n", "value"),
        (OGC + "USGS-11383500,00060,00003,2024-01-10,3.4,m^3/s,Approved\n", "units"),
        (CDEC + "XYZ,D,41,M FLOW,20240110 0000,,700, ,CFS\n", "unknown_gauge"),
    ],
)
def test_unclear_flow_is_refused(text, check, store, write):
    assert [error.check for error in store.refusals(write("q.csv", text))] == [check]


def test_a_mapped_sheet_of_flow(store, write):
    mapping = {
        "table": "daily_flow",
        "columns": {"date": "When", "flow_cfs": "Q"},
        "constants": {"site": "ubc"},
    }
    text = "When,Q\n2024-01-10 06:00,100\n2024-01-10 18:00,200\n2024-01-11 06:00,\n"
    store.add(write("logger.csv", text), mappings={"logger": mapping})
    assert store.flow("ubc") == {10: 150}


def test_rdb_saved_again_by_a_spreadsheet(cases, store, write):
    text = (cases / "daily-flow" / "usgs_rdb.txt").read_text(encoding="utf-8")
    store.add(write("saved.csv", text.replace("\t", ";")))
    assert store.flow("deer creek") == FLOW


def test_catch_with_a_column_of_flow_is_still_catch(store, write):
    assert store.add(write("week.csv", "date,site,count,flow_cfs\n2024-01-10,ubc,7,300\n")).changed == [
        "catch"
    ]


@pytest.mark.parametrize("station", ["USGS-11383500", "11383500.0", '"11,383,500"', "1.1383500E+07"])
def test_a_gauges_id_is_stored_in_one_form(station, store, write):
    proposal = store.add(write("gauges.csv", f"site,agency,station\ndeer creek,USGS,{station}\n"))
    assert proposal.changed == []


def test_a_gauges_id_that_has_lost_digits_is_refused(store, write):
    (error,) = store.refusals(write("gauges.csv", "site,agency,station\ndeer creek,USGS,1.14E+07\n"))
    assert (error.rows, error.column) == ((2,), "station")
