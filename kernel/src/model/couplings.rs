//! The couplings of a model that is being put together. There may be millions, between few sorts
//! of port, so each takes 16 bytes.

use crate::address::Address;
use crate::model::coupled::Child;
use crate::model::ends::{Coupling, End, Owner};
use crate::model::translation::Translator;
use crate::port::Port;

/// So many of the last sorts are compared before one is listed again.
const RECENT: usize = 8;

/// An end without its child's number.
#[derive(Clone, Copy)]
struct Sort {
    port: Port,
    owner: Whose,
}

#[derive(Clone, Copy, PartialEq)]
enum Whose {
    Own,
    Child,
    At(Address),
}

/// A position among the sorts, and a child's number.
type ShortEnd = (u32, u32);

#[derive(Default)]
pub(crate) struct Couplings {
    sorts: Vec<Sort>,
    ends: Vec<[ShortEnd; 2]>,
    /// The translations of those that have any, by position.
    translations: Vec<(usize, Vec<Translator>)>,
}

impl Couplings {
    #[inline]
    pub(crate) fn push(&mut self, Coupling { from, to, through }: Coupling) {
        if !through.is_empty() {
            self.translations.push((self.ends.len(), through));
        }
        let ends = [self.shorten(from), self.shorten(to)];
        self.ends.push(ends);
    }

    #[inline]
    fn shorten(&mut self, End { owner, port }: End) -> ShortEnd {
        let (owner, child) = match owner {
            Owner::Own => (Whose::Own, 0),
            Owner::Child(child) => (Whose::Child, child.0),
            Owner::At(address) => (Whose::At(address), 0),
        };
        let is_same = |sort: &Sort| {
            sort.port == port && sort.owner == owner && sort.port.value_type == port.value_type
        };
        let back = self.sorts.iter().rev().take(RECENT).position(is_same).unwrap_or_else(|| {
            self.sorts.push(Sort { port, owner });
            0
        });
        ((self.sorts.len() - 1 - back) as u32, child)
    }

    #[inline]
    fn lengthen(sorts: &[Sort], (sort, child): ShortEnd) -> End {
        let Sort { port, owner } = sorts[sort as usize];
        let owner = match owner {
            Whose::Own => Owner::Own,
            Whose::Child => Owner::Child(Child(child)),
            Whose::At(address) => Owner::At(address),
        };
        End { owner, port }
    }

    pub(crate) fn count(&self) -> usize {
        self.ends.len()
    }

    /// Both ends of each.
    pub(crate) fn ends(&self) -> impl Iterator<Item = End> {
        self.ends.iter().flatten().map(|&end| Self::lengthen(&self.sorts, end))
    }

    /// The couplings, in the order that they were added.
    #[inline]
    pub(crate) fn into_couplings(self) -> impl Iterator<Item = Coupling> {
        let (sorts, mut translations) = (self.sorts, self.translations.into_iter().peekable());
        self.ends.into_iter().enumerate().map(move |(position, [from, to])| Coupling {
            from: Self::lengthen(&sorts, from),
            to: Self::lengthen(&sorts, to),
            through: translations.next_if(|next| next.0 == position).unwrap_or_default().1,
        })
    }
}
