//! Tables of measured cells, which the command and the library read alike.

use crate::{Outcome, run};
use pearson_codes::sim::{Channel, MeasuredCells};

fn simulate(flags: &str, table: &str) -> Outcome {
    run(
        &format!("simulate -q 2 -n 64 --words 500 --detector threshold --json --cells - {flags}"),
        table,
    )
}

/// The first read time's noise in levels, by both readers.
fn sigma(table: &str) -> f64 {
    let by_library = Channel::replay(&MeasuredCells::from_csv(table).unwrap()[0]).sigma();
    assert_eq!(simulate("", table).json()[0]["sigma"], by_library, "{table}");
    by_library
}

#[test]
fn each_column_is_read_by_its_heading() {
    for table in [
        "level,read_time,mean,sd\n0,1d,0,2\n1,1d,10,2\n",
        "level,read_time,value,sd\n0,1d,0,2\n1,1d,10,2\n",
        "level,read_time,mean,variance\n0,1d,0,4\n1,1d,10,4\n",
        "Vth_std (V),State,n,Vth_mean (V),Time (h)\n2,0,900,0,1\n2,1,850,10,1\n",
        "level,time,value,mean,sd\n0,1,-2,0,9\n0,1,2,0,9\n1,1,8,10,9\n1,1,12,10,9\n",
        "level,value,count\n0,-4,1\n0,0,6\n0,4,1\n0,99,0\n1,8,50\n1,12,50\n",
        "level;bin;Frequency;time\r\n0;-2;0,5;1\r\n0;2;0,5;1\r\n1;8;3;1\r\n1;12;3;1\r\n",
        "Level,Time,Mean / V,Standard Deviation / V\n0,1d,0,2\n1,1d,10,2\n",
        "level,time,mean,var\n,h,V,V^2\n0,1,0,4\n1,1,10,4\n",
        "# Cells by level\n# level time mean variance\n0 1 0 4\n1 1 10 4\n",
        "# level, value, count\n0 -4 1\n0 0 6\n0 4 1\n1 8 50\n1 12 50\n",
        "# Cells by level\n0 1 -2\n0 1 2\n1 1 8\n1 1 12\n",
        "level,vth,count (%)\n0,-2,50\n0,2,50\n1,8,50\n1,12,50\n",
        "level,value,cycles\n0,-2,100\n0,2,100\n1,8,100\n1,12,100\n",
        "0,1s,\"-0,5\"\n0,1s,\"0,5\"\n1,1s,\"2,0\"\n1,1s,\"3,0\"\n",
    ] {
        assert!((sigma(table) - 0.2).abs() < 1e-12, "{table}");
    }
}

#[test]
fn a_histogram_is_drawn_from_by_its_counts() {
    let table = "level,value,count\n0,-7,10\n0,0,980\n0,7,10\n1,3,30\n1,10,940\n1,17,30\n";
    let rate = simulate("", table).json()[0]["ser"].as_f64().unwrap();
    assert!((rate - 0.02).abs() < 0.003, "{rate}");
}

#[test]
fn a_column_in_doubt_is_asked_about_or_reported() {
    let bins = |header: &str| {
        let rows =
            (0..12).map(|row| format!("{},1,{},{}\n", row / 6, row + row / 6 * 9, row * row % 7));
        format!("{header}{}", String::from_iter(rows))
    };
    for (table, question) in [
        ("level,time,mean\n0,1,0\n1,1,9\n".into(), "\"mean\" has no sd"),
        ("level,time,median\n0,1,0\n1,1,9\n".into(), "\"median\" has no sd"),
        ("level,time,mean,sem\n0,1,0,1\n1,1,9,2\n".into(), "\"mean\" has no sd"),
        ("level,time,value,Streuung\n0,1,0,1\n1,1,9,2\n".into(), "\"Streuung\" may change"),
        (
            "level,time,mean (V),sd (mV)\n0,1,0,10\n1,1,9,20\n".into(),
            "\"sd (mV)\" may be on a scale",
        ),
        (
            "level,time,mean,sd\n,h,V,mV\n0,1,0,10\n1,1,9,20\n".into(),
            "\"sd (mV)\" may be on a scale",
        ),
        ("level,mean,sd\n0,5,10%\n1,9,20%\n".into(), "not in the unit of the mean"),
        ("level,value,count (log)\n0,0,1\n1,9,2\n".into(), "head it count"),
        ("level,value,Streuung\n0,0,2\n1,9,2\n".into(), "\"Streuung\" may change"),
        ("level,value,n\n0,0,5\n0,1,5\n0,2,1\n1,9,5\n1,8,5\n".into(), "\"n\" may change"),
        ("level,nominal value,mean,sd\n0,0,1,2\n1,9,8,2\n".into(), "\"sd\" may change"),
        ("level,value,count\n0,1,0,4\n1,1,9,4\n".into(), "4 fields under 3 headings"),
        ("level,time,value\n0,1d,0\n1,1d,9\n0,,2\n1,,8\n".into(), "line 4: some rows have a read"),
        ("level,time,value,unit\n0,1,900,mV\n0,1,1,V\n1,1,9,V\n".into(), "\"unit\" may change"),
        ("level,value,count\n0,0,1\n1,9,-2\n".into(), "line 3: \"-2\""),
        (bins("level,time,value,Anzahl\n"), "\"Anzahl\" may change"),
        (bins("level,time,value,cdf\n"), "\"cdf\" may change"),
        (bins(""), "a count or a deviation"),
    ] {
        assert!(
            MeasuredCells::from_csv(&table).unwrap_err().to_string().contains(question),
            "{table}"
        );
        simulate("", &table).fails(1, question);
    }
    for spread in ["sd_mV", "sd / mV", "sd %", "3 sigma", "rel_sd", "coef_var", "variance (mV²)"] {
        let table = format!("level,mean_V,{spread}\n0,0,1\n1,9,2\n");
        simulate("", &table).fails(1, "may be on a scale of its own");
    }
    assert_eq!(simulate("", &bins("level,time,value,address\n")).stderr, "");
    let pooled = "level,time,value,temp,lot\n0,1,0,25,A\n0,1,1,85,A\n1,1,9,25,A\n1,1,7,85,A\n";
    assert_eq!(MeasuredCells::from_csv(pooled).unwrap()[0].ignored_columns(), ["temp"]);
    simulate("", pooled).fails(0, "\"temp\" is not used");
}

#[test]
fn the_earliest_time_calibrates_and_a_flawed_one_spoils_no_other() {
    let table = "level,time,mean,sd\n0,1d,0,.01\n1,1d,.3,.01\n0,0s,0,.01\n1,0s,1,.01\n0,9d,0,.01\n";
    let points = simulate("", table).fails(0, "read time 9d has no cell at level 1").json();
    assert!(
        points[0]["ser"].as_f64() > Some(0.4) && points[1]["ser"] == 0.0 && points[2].is_null()
    );
    assert_eq!(simulate("--read-time 0s", table).stderr, "");
    simulate("--read-time 9d", table).fails(1, "no cell at level 1");
    let flawed = Channel::replay(&MeasuredCells::from_csv(table).unwrap()[2]);
    assert!(flawed.transmit(2, &[0, 0], 0, 0, &mut [0.0; 2]).is_err());
}
