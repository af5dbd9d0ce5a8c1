//! Sparse matrices of booleans, and with no entries, as MATLAB and SciPy save them.

use std::io::{Cursor, Write};

use super::{matlab, npz};

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// A logical sparse 2×2 matrix with every entry stored, in an element of this type.
fn logical_mat(kind: u32, values: &[u8]) -> Vec<u8> {
    let elements = [
        (6, words(&[0x205, 4])),
        (5, words(&[2, 2])),
        (1, b"a".to_vec()),
        (5, words(&[0, 1, 0, 1])),
        (5, words(&[0, 2, 4])),
        (kind, values.to_vec()),
    ];
    let mut body = Vec::new();
    for (kind, bytes) in elements {
        body.extend([words(&[kind, bytes.len() as u32]), bytes].concat());
        body.resize(body.len().next_multiple_of(8), 0);
    }
    [format!("{:124}\0\u{1}IM", "MATLAB 5.0").into_bytes(), words(&[14, body.len() as u32]), body].concat()
}

#[test]
fn a_stored_false_is_zero() {
    let doubles = [0.0, 1.0, 1.0, 0.0].map(f64::to_le_bytes).concat();
    for (kind, values) in [(2, &[0, 1, 1, 0][..]), (9, &[0, 1, 1, 0]), (9, &doubles)] {
        assert_eq!(matlab::read(&logical_mat(kind, values), None).unwrap().entries(), [0.0, 1.0, 1.0, 0.0]);
    }
}

/// The entries of a 2×2 matrix with these indices, and values of one byte each.
fn read_npz(format: &str, indices: [(&str, &[u32]); 2], descr: &str, values: &[u8]) -> Vec<f64> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, descr: &str, len: usize, body: &[u8]| {
        let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({len},), }}\n");
        archive.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        let length = (header.len() as u16).to_le_bytes();
        archive.write_all(&[b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), body].concat()).unwrap();
    };
    add("format", "|S3", 1, format.as_bytes());
    add("data", descr, values.len(), values);
    for (name, numbers) in indices.into_iter().chain([("shape", &[2, 2][..])]) {
        add(name, "<i4", numbers.len(), &words(numbers));
    }
    npz::read(&archive.finish().unwrap().into_inner(), None).unwrap().entries().to_vec()
}

#[test]
fn repeated_numbers_add_up_and_repeated_booleans_do_not() {
    let read = |descr| {
        read_npz("coo", [("row", &[0, 0, 1, 1, 1]), ("col", &[0, 0, 0, 0, 1])], descr, &[1, 1, 1, 0, 0])
    };
    assert_eq!([read("|u1"), read("|b1")], [[2.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0]]);
}

#[test]
fn a_sparse_matrix_may_store_nothing() {
    assert_eq!(read_npz("coo", [("row", &[]), ("col", &[])], "<f8", &[]), [0.0; 4]);
    for format in ["csr", "csc"] {
        assert_eq!(read_npz(format, [("indptr", &[0; 3]), ("indices", &[])], "<f8", &[]), [0.0; 4]);
    }
}
