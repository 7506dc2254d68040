"""Unicode and Windows-1252 are read right. For any other text, a message names `encoding`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import load_study
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.reading.save import save_study
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.request import Request
from tests.reading.samples import by_day, csv, notices, town, zipped
from tests.reading.test_more_formats import shapefile_parts

TOWN = by_day(town(40))
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WESTERN = [
    "São Paulo",
    "Zürich",
    "Genève",
    "Ñuñoa",
    "Århus",
    "€5",
    "œuf",
    "47°22'N",
    "m²",
    "ÉÀ",
    "ß",
    "“x” – y",
]
WORDS = {
    "big5": ["區別", "臺北市中正區", "高雄市前鎮區"],
    "gbk": ["地区", "北京市朝阳区", "上海市浦东新区"],
    "cp932": ["地域", "東京都の新宿区", "その他のところ"],
    "cp949": ["지역", "서울특별시 강남구", "그 밖의 지역"],
    "cp1251": ["район", "Москва северная", "другое место"],
    "cp1250": ["część", "Łódź", "Białystok"],
}


def written(encoding, **options):
    name, *kinds = WORDS[encoding]
    return csv(TOWN.assign(**{name: kinds * 20}), **options).encode(encoding)


@given(
    st.lists(
        st.sampled_from(WESTERN) | st.from_regex("[a-zà-öø-ÿ]{1,6}", fullmatch=True), min_size=1, max_size=4
    ),
    st.sampled_from([*UNICODE, "cp1252"]),
)
def test_a_short_western_file_is_read_right(words, encoding):
    text = "x,y,place\n" + "".join(f"{k},7,{word}\n" for k, word in enumerate(words))
    table = read_table(File("a.csv", text.encode(encoding)))
    assert table.frame["place"].tolist() == words
    is_named = encoding == "cp1252" and not text.isascii()
    assert table.guesses == ({"encoding": "cp1252"} if is_named else {})
    assert ["cp1252" in note and "encoding=" in note for note in table.notes] == [True] * is_named


@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_in_any_script(encoding):
    words = [word for some in WORDS.values() for word in some]
    text = "x,y,place\n" + "".join(f"1,2,{word}\n" for word in words)
    assert read_table(File("a.csv", text.encode(encoding))).frame["place"].tolist() == words


@pytest.mark.parametrize("encoding", WORDS)
def test_another_encoding_is_asked_for_and_then_obeyed(load, encoding):
    name, *kinds = WORDS[encoding]
    assert "--encoding" in notices(load(written(encoding)))[0]
    with pytest.raises(ClosePairsError, match="encoding="):
        load(written(encoding), subject="no such column")
    told = load(written(encoding), encoding=encoding)
    assert set(told.marks[name]) == set(kinds) and notices(told) == []


@pytest.mark.parametrize("encoding", ["big5", "gbk", "cp932", "utf-8"])
def test_a_cut_letter_costs_only_its_cell(encoding):
    frame = TOWN.assign(kind="東京")[["kind", "longitude", "latitude", "date"]]
    word = "東京".encode(encoding)
    file = File("a.csv", csv(frame).encode(encoding).replace(word, word[:-1], 1))
    assert "encoding=" in read_table(file).notes[0]
    table = read_table(file, encoding=encoding)
    assert table.frame["kind"].tolist() == ["東\ufffd", *["東京"] * 39]
    assert "1 broken character" in table.notes[0] and "encoding=" in table.notes[0]


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(b"\x81\x9d\xd8\xfc"),
    st.data(),
)
def test_a_stray_byte_is_named_and_the_recorded_guess_reads_alike(encoding, stray, data):
    words = data.draw(st.lists(st.sampled_from(WESTERN), min_size=1, max_size=4))
    text = "x,y,place\n" + "".join(f"{k},7,{word}\n" for k, word in enumerate(words))
    file = File("a.csv", text.encode(encoding) + bytes([stray]))
    decoded = Request(under="events").decode(file)
    assert "encoding=" in decoded.notes[0]
    assert Request(**decoded.guesses).decode(file).text == decoded.text


def test_a_letter_that_passes_for_a_separator_names_the_encoding(load):
    content = csv(TOWN.assign(kind=["a"] * 39 + ["ポスト"]), sep="|").encode("cp932")
    with pytest.raises(ClosePairsError, match=r"more values.*encoding="):
        load(content)


def test_a_byte_order_mark_wins_and_an_unknown_name_is_refused(load):
    content = csv(TOWN.assign(kind="Zürich"))
    assert set(load(content.encode("utf-8-sig"), encoding="gbk").marks["kind"]) == {"Zürich"}
    for name in ("klingon", "hex", "a\0"):
        with pytest.raises(ClosePairsError, match="is not an encoding"):
            load(content, encoding=name)


def test_a_saved_study_records_the_encoding_only_where_it_holds_for_every_file(load):
    first, second = (csv(part.assign(kind="Zürich")) for part in (TOWN[:20], TOWN[20:]))
    for encoding, recorded in (("cp1252", "cp1252"), ("utf-8", None)):
        study = load(zipped({"a.csv": first.encode("cp1252"), "b.csv": second.encode(encoding)}))
        assert study.recorded["events"].get("encoding") == recorded
        assert set(load(save_study(study.recorded), "saved.zip").marks["kind"]) == {"Zürich"}


@pytest.mark.parametrize("encoding", WORDS)
def test_format_1_is_read_in_the_encoding_in_which_its_words_appear(study, load, encoding):
    name, kind, _ = WORDS[encoding]
    opened = study(f'[prepare]\nwhere = ["{name}={kind}"]', events=written(encoding))
    assert opened.marks[name].tolist() == [kind] * 20
    assert load(save_study(opened.recorded), "saved.zip").marks.equals(opened.marks)


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp1251"])
def test_format_1_keeps_its_other_files_and_its_own_encoding(tmp_path, encoding):
    name, *kinds = WORDS[encoding]
    places = TOWN[["longitude", "latitude"]][:2].assign(**{name: kinds})
    (tmp_path / "places.csv").write_bytes(csv(places).encode(encoding))
    (tmp_path / "events.csv").write_text(csv(TOWN[["date"]].assign(**{name: kinds * 20})), "utf-8")
    toml = f'format = 1\ntitle = "{" ".join(kinds)}"\n[events]\nfile = "events.csv"\nplaces = "places.csv"\n'
    (tmp_path / "study.toml").write_bytes(f'{toml}place_code = "{name}"'.encode(encoding))
    study = load_study(tmp_path)
    assert (study.n, study.title) == (40, " ".join(kinds))


def test_format_1_keeps_the_letters_of_a_shapefile_with_no_cpg(load):
    _, *kinds = WORDS["gbk"]
    toml = f'format = 1\n[events]\nfile = "a.zip"\ncrs = "EPSG:4326"\n[prepare]\nwhere = ["kind={kinds[0]}"]'
    assert load(zipped({"study.toml": toml, "a.zip": zipped(shapefile_parts(kinds, "gbk"))}), "s.zip").n == 20
