//! Offers from table files.

mod workbooks;

use std::io::{Cursor, Write};

use crate::support::Sandbox;

const MARKET: &str = r#"
network.latency = "1ms"
hosts.index.kind = "directory"
hosts.shop = { kind = "supplier", count = 2, catalog = "books.csv" }
hosts.x = { kind = "customer", tasks = 1, items = ["Café"] }
hosts.y = { kind = "customer", tasks = 1, items = ["dune"], start = "1s" }
"#;

const CLEAN: &str = "supplier,item,price,stock\nshop-0,Café,1199.95,\nshop-1,Café,3,0\nshop-0,dune,10,2\nshop-1,dune,9.5,1\n";
const BEST: [&str; 2] = ["shop-0 1199.95 2", "shop-1 9.50 2"];

fn best(catalog: impl AsRef<[u8]>, options: &str) -> Vec<String> {
    Sandbox::new(MARKET)
        .write("books.csv", catalog)
        .run(options)
        .rows("tasks", "supplier price quotes")
}

#[test]
fn each_supplier_takes_the_rows_that_bear_its_name() {
    assert_eq!(best(CLEAN, "--nodes 2"), BEST);
}

#[test]
fn without_a_supplier_column_all_take_every_row_and_inline_offers_win() {
    let catalog = "item,price\nCafé,2\ndune,3\n";
    assert_eq!(
        best(catalog, "--set hosts.shop.offers.dune.price=4"),
        ["shop-0 2.00 2", "shop-0 4.00 2"]
    );
}

#[test]
fn a_catalog_as_spreadsheets_save_it_gives_the_same_offers() {
    let european =
        CLEAN.replace(',', ";").replace("1199.95", "1.199,95 €").replace("9.5", "9,50 €");
    let wide: Vec<u8> = format!("\u{feff}{}", CLEAN.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(best(wide, ""), BEST);
    for catalog in [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        format!("sep=;\n{european}"),
        european.replace("1.199", "1\u{202f}199").replace(' ', "\u{a0}"),
        CLEAN.replace('é', "e\u{301}").replace(",2\n", ",\"1,200\"\n"),
        format!("Price list, spring\n\n{}", CLEAN.replace('\n', "\n,,,\n")),
        CLEAN.replace("item,price", " Item ,PRICE").replace("1199.95", "\"$1,199.95\""),
    ] {
        assert_eq!(best(&catalog, ""), BEST, "{catalog}");
    }
    let mapped = CLEAN.replace("item,price", "ISBN,Our price");
    assert_eq!(best(mapped, "--set hosts.shop.columns={item='ISBN',price='Our_price'}"), BEST);
    let code_page: Vec<u8> = CLEAN.chars().map(|c| c as u8).collect();
    assert_eq!(best(&code_page, "--set hosts.shop.encoding=windows-1252"), BEST);
    assert_eq!(best(&code_page, ""), BEST);
}

/// A workbook with a sheet for each name. A cell that starts with a digit is a number, and one with
/// `=` a formula that has no value.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    };
    let (mut list, mut relations) = (String::new(), String::new());
    for (id, (name, table)) in (1..).zip(sheets) {
        list += &format!("<sheet name='{name}' sheetId='{id}' r:id='r{id}'/>");
        relations += &format!(
            "<Relationship Id='r{id}' Type='{RELATION}/worksheet' Target='worksheets/{id}.xml'/>"
        );
        let rows = (1..).zip(table.lines()).map(|(row, line)| {
            let cells = ('A'..).zip(line.split(',')).map(|(column, text)| {
                match text.starts_with(char::is_numeric) {
                    _ if text.starts_with('=') => {
                        format!("<c r='{column}{row}'><f>1-1</f><v/></c>")
                    }
                    true => format!("<c r='{column}{row}'><v>{text}</v></c>"),
                    false => {
                        format!("<c r='{column}{row}' t='inlineStr'><is><t>{text}</t></is></c>")
                    }
                }
            });
            format!("<row r='{row}'>{}</row>", cells.collect::<String>())
        });
        add(
            &format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>()),
        );
    }
    add(
        "_rels/.rels",
        format!(
            "<Relationships><Relationship Id='r' Type='{RELATION}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
        ),
    );
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r='{RELATION}'><sheets>{list}</sheets></workbook>"),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_gives_the_same_offers_and_a_choice_of_sheets_needs_a_key() {
    // A spreadsheet stores 1199.95 with all the digits of its float.
    let stored = format!("Spring prices\n\n{}", CLEAN.replace("1199.95", "1199.9500000000001"));
    assert_eq!(
        best(workbook(&[("Notes", "Ask before ordering"), ("Prices", &stored)]), "--nodes 2"),
        BEST
    );

    let two = workbook(&[("Old", "item,price\ndune,1"), ("New", CLEAN)]);
    assert_eq!(best(&two, "--set hosts.shop.sheet=New"), BEST);
    let formula = workbook(&[("Prices", "item,price,stock\ndune,1,=")]);
    for (book, parts) in [
        (&formula[..], ["[Prices]:2: stock", "without its value"]),
        (&two[..], ["`Old` and `New`", "sheet = "]),
        (&two[..200], ["books.csv: ", "not an .xlsx workbook"]),
    ] {
        Sandbox::new(MARKET)
            .write("books.csv", book)
            .start("check scenario.toml")
            .wait()
            .expect(2, &parts);
    }
}

#[test]
fn a_name_is_never_a_formula_in_a_result_table() {
    let sandbox = Sandbox::new(&MARKET.replace("dune", "=1+1"));
    let results =
        sandbox.write("books.csv", CLEAN.replace("dune", "=1+1")).run("--set hosts.y.buy=true");
    assert_eq!(results.rows("tasks", "item price")[1], "'=1+1 9.50");
    assert_eq!(results.rows("sales", "item"), ["'=1+1"]);
}

#[test]
fn a_no_break_space_in_a_name_is_a_space() {
    let sandbox = Sandbox::new(&MARKET.replace("dune", "dune two"));
    assert_eq!(
        sandbox
            .write("books.csv", CLEAN.replace("dune", "dune\u{a0}two"))
            .run("")
            .rows("tasks", "supplier price quotes"),
        BEST
    );
}

#[test]
fn incomplete_repeated_and_unclaimed_rows_get_one_warning_each() {
    let sandbox = Sandbox::new(MARKET);
    sandbox.write("books.csv", format!("{CLEAN}shop-0,,1,1\nshop-0,emma,,1\nshop-0,dune,9,1\nshop-0,dune,11,1\nshop-9,dune,1,1\n"));
    let (run, results) = sandbox.start_run("--nodes 2");
    let exit = run
        .wait()
        .expect(0, &["books.csv:6: 2 rows", "books.csv:8: 2 rows", "books.csv:10: 1 row"]);
    assert_eq!(exit.stderr.matches("warning").count(), 3);
    assert_eq!(results.rows("tasks", "supplier price")[1], "shop-0 9.00");
}

#[test]
fn a_header_that_is_nearly_a_known_one_gets_a_warning() {
    let sandbox = Sandbox::new(MARKET);
    sandbox.write("books.csv", CLEAN.replace("stock", "stok"));
    sandbox
        .start("check scenario.toml")
        .wait()
        .expect(0, &["`stok` is ignored; if it means `stock`"]);
}

#[test]
fn a_column_that_may_be_meant_gets_a_warning_unless_it_is_read() {
    let warnings = |header: &str, options: &str| {
        let sandbox = Sandbox::new(MARKET);
        sandbox.write("books.csv", format!("{header}\nshop-0,Café,1,1\nshop-1,dune,1,1\n"));
        let exit = sandbox.start(&format!("check scenario.toml {options}")).wait().expect(0, &[]);
        let ignored = exit
            .stderr
            .lines()
            .filter_map(|line| line.split_once("the column ")?.1.split_once(','));
        ignored.map(|it| it.0.replace(" is ignored; if it means", "")).collect::<Vec<_>>()
    };
    assert_eq!(
        warnings("Vendor,item,price,On hand", ""),
        ["`Vendor` `supplier`", "`On hand` `stock`"]
    );
    assert_eq!(warnings("supplier,item,price,Country", ""), [""; 0]);
    let mapped = "--set hosts.shop.columns={item='stock_code',price='supplier_price'}";
    assert_eq!(warnings("note,Stock code,Supplier price,weight", mapped), [""; 0]);
}

#[test]
fn a_stock_below_zero_is_none_and_a_row_of_totals_is_pointed_out() {
    let sandbox = Sandbox::new(MARKET);
    sandbox.write("books.csv", "item,price,stock\nCafé,1,-2\ndune,2,3\nTotal,3,1\n");
    let (run, results) = sandbox.start_run("");
    run.wait()
        .expect(0, &["books.csv:2: 1 row is sold out", "books.csv:4: 1 row is named like a total"]);
    assert_eq!(results.numbers("suppliers", "stock"), [4.0, 4.0]);
}

#[test]
fn what_could_be_misread_is_an_error_with_its_line() {
    for (catalog, parts) in [
        (&b"item,prize\ndune,1\n"[..], ["books.csv:1: ", "did you mean `prize`?"]),
        (b"item,price\n\ndune,9,99\n", ["books.csv:3: ", "3 cells"]),
        (b"item;price\ndune;1.234\n", ["books.csv:2: price", "decimal = \",\""]),
        (b"item,price\ndune,cheap\n", ["books.csv:2: price", "not a number"]),
        (b"item,price\ndune,-1\n", ["books.csv:2: price", "negative"]),
        (b"item,price,stock\ndune,1,2.5\n", ["books.csv:2: stock", "whole number"]),
        (b"item,price,note\ndune,1,\"open\nemma,2,\n", ["books.csv:2: ", "never closed"]),
        (b"item,price,Price\ndune,1,2\n", ["books.csv:1: ", "two columns"]),
        (b"item,price\nCaf\xc3\xa9,1\nNo\xebl,2\n", ["books.csv:3: ", "encoding = "]),
        (b"item,price\n\"dune,5\nemma,6\n\"x\",7\n", ["books.csv:2: item", "stray quote"]),
        (
            b"supplier,item,price\nshop,dune,5\n",
            ["warning: books.csv:2: 1 row is left out", "nothing to shop for"],
        ),
        (b"", ["books.csv:1: ", "empty"]),
    ] {
        Sandbox::new(&MARKET.replace(", items = [\"dune\"]", ""))
            .write("books.csv", catalog)
            .start("check scenario.toml")
            .wait()
            .expect(2, &parts);
    }
}
