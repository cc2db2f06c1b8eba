//! NumPy's `.npz` archives: of one dense array, or of a sparse matrix as SciPy's `save_npz` writes it.

use super::array::{self, Array};
use super::entries::{Entries, checked_sizes};
use super::zip::{self, Member};
use crate::code::{Code, Graph, MAX_EDGES};
use crate::error::{Error, Result};
use crate::text::shown;
use std::io::Read;

struct Archive<'a>(Vec<Member<'a>>);

pub(super) fn parse(bytes: &[u8], z: Option<usize>, name: String) -> Result<Code> {
    let archive = Archive(zip::members(bytes)?);
    match &archive.0[..] {
        [only] => Array::open(only.open()?)?.into_code(z, name),
        _ if archive.find("format").is_some() => archive.sparse(Entries::sparse(z)?, name),
        members => {
            let names =
                members.iter().take(8).map(|member| shown(member.name.trim_end_matches(".npy")));
            Err(Error::data(format!(
                "this .npz holds {} arrays ({}); save only the matrix, with numpy.savez or scipy.sparse.save_npz",
                members.len(),
                names.collect::<Vec<_>>().join(", ")
            )))
        }
    }
}

impl<'a> Archive<'a> {
    fn find(&self, key: &str) -> Option<&Member<'a>> {
        self.0.iter().find(|member| member.name.strip_suffix(".npy") == Some(key))
    }

    /// What `take` makes of one of the arrays.
    fn read<T>(
        &self,
        key: &str,
        take: impl FnOnce(Array<&mut dyn Read>) -> Result<T>,
    ) -> Result<T> {
        let missing = || Error::data(format!("the sparse matrix lacks its array '{key}'"));
        let mut content = self.find(key).ok_or_else(missing)?.open()?;
        Array::open(&mut content as _).and_then(take).map_err(|error| error.about(key))
    }

    /// An array of up to `most` whole numbers, each below `bound`.
    fn indices(&self, key: &str, most: usize, bound: usize) -> Result<Vec<u32>> {
        self.read(key, |array| {
            let count = array.header.count();
            if count > most as u64 {
                return Err(Error::data(format!("expected at most {most} numbers, not {count}")));
            }
            let mut indices = Vec::new();
            array.for_each(|index| {
                if index.fract() != 0. || !(0.0..bound as f64).contains(&index) {
                    return Err(Error::data(format!(
                        "expected a whole number below {bound}, found {index}"
                    )));
                }
                indices.push(index as u32);
                Ok(())
            })?;
            Ok(indices)
        })
    }

    /// The major and the minor index of each value in a compressed layout.
    fn compressed(&self, majors: usize, minors: usize) -> Result<[Vec<u32>; 2]> {
        let starts = self.indices("indptr", majors + 1, MAX_EDGES + 1)?;
        let minor = self.indices("indices", MAX_EDGES, minors)?;
        let spans_all = starts.first() == Some(&0) && starts.last() == Some(&(minor.len() as u32));
        if starts.len() != majors + 1 || !spans_all || !starts.is_sorted() {
            return Err(Error::data("the array 'indptr' does not fit the shape and the indices"));
        }
        let spans = starts.windows(2).zip(0..);
        let major = spans.flat_map(|(ends, index)| (ends[0]..ends[1]).map(move |_| index));
        Ok([major.collect(), minor])
    }

    fn sparse(&self, mut entries: Entries, name: String) -> Result<Code> {
        let layout = self.read("format", |array| array.word())?;
        let &[m, n] = &self.indices("shape", 64, u32::MAX as usize)?[..] else {
            return Err(Error::data("a matrix has two dimensions, and this sparse array has not"));
        };
        let sizes @ [m, n] = checked_sizes([m.into(), n.into()])?;
        let [rows, columns] = match layout.as_str() {
            "csr" => self.compressed(m, n)?,
            "csc" => self.compressed(n, m).map(|[columns, rows]| [rows, columns])?,
            "coo" => [self.indices("row", MAX_EDGES, m)?, self.indices("col", MAX_EDGES, n)?],
            other => {
                return Err(Error::data(format!(
                    "SciPy's layouts csr, csc and coo are read, not '{}'; save H.tocsr()",
                    shown(other)
                )));
            }
        };
        self.read("data", |data| {
            if data.header.count() != rows.len() as u64 || rows.len() != columns.len() {
                return Err(Error::data("there is not one value for each row and column index"));
            }
            let mut index = 0;
            data.for_each(|value| {
                let (row, column) = (rows[index] as usize, columns[index] as usize);
                index += 1;
                entries
                    .put(row, column, value)
                    .map_err(|e| e.about(format_args!("element [{row}, {column}]")))
            })
        })?;
        entries.into_code(sizes, name)
    }
}

/// A matrix in the layout `csr`.
pub(super) fn write(graph: &Graph) -> Result<Vec<u8>> {
    let integers = |values: Vec<u32>| {
        let header = array::header("<i4", &[values.len()]);
        header.into_iter().chain(values.into_iter().flat_map(u32::to_le_bytes)).collect()
    };
    let mut starts = vec![0];
    for check in graph.checks() {
        starts.push(starts[starts.len() - 1] + check.len() as u32);
    }
    let edges = graph.edge_count();
    zip::write(&[
        ("indices.npy", integers(graph.checks().flatten().copied().collect())),
        ("indptr.npy", integers(starts)),
        ("format.npy", [array::header("|S3", &[]), b"csr".into()].concat()),
        ("shape.npy", integers(vec![graph.check_count() as u32, graph.bit_count() as u32])),
        ("data.npy", [array::header("|u1", &[edges]), vec![1; edges]].concat()),
    ])
}
