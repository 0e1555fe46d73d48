//! Runs a program as ECMA-262 prescribes, within a number of steps and a size of stack.

use super::{
    class,
    node::{Assertion, Count},
    program::{Instruction, Program, Register},
};

/// With these, a sensible pattern gets through the longest text, and any other is stopped within a
/// fraction of a second on an ordinary one.
const BASE_STEPS: usize = 10_000_000;
const STEPS_PER_BYTE: usize = 32;
const MAX_FRAMES: usize = 1 << 20;

pub(super) struct Exhausted;

pub(super) fn search(program: &Program, text: &str) -> Result<bool, Exhausted> {
    let mut machine = Machine {
        instructions: &program.instructions,
        text,
        registers: vec![0; program.registers],
        stack: Vec::new(),
        steps_left: BASE_STEPS + STEPS_PER_BYTE * text.len(),
    };
    let anchored =
        matches!(program.instructions.first(), Some(Instruction::Assert(Assertion::Start)));
    let end = if anchored { 0 } else { text.len() };
    for at in (0..=end).filter(|&at| text.is_char_boundary(at)) {
        if machine.run(State { next: 0, at })? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The next instruction, and the position in the text.
#[derive(Clone, Copy)]
struct State {
    next: usize,
    at: usize,
}

/// What to do on the way back from a failure.
enum Frame {
    Resume(State),
    /// Resume with one character fewer in a run, which cannot end before `floor`.
    Retreat {
        from: State,
        floor: usize,
    },
    Restore(Register, usize),
}

struct Machine<'a> {
    instructions: &'a [Instruction],
    text: &'a str,
    /// A group that has captured nothing has an empty span, which a back-reference takes alike.
    registers: Vec<usize>,
    stack: Vec<Frame>,
    steps_left: usize,
}

impl Machine<'_> {
    /// Whether a `Succeed` is reached. If so the captures stay, but no other way to it will be tried.
    fn run(&mut self, mut state: State) -> Result<bool, Exhausted> {
        let base = self.stack.len();
        while !matches!(self.instructions[state.next], Instruction::Succeed) {
            self.spend(1)?;
            match self.step(state)?.or_else(|| self.backtrack(base)) {
                Some(next) => state = next,
                None => return Ok(false),
            }
        }
        self.spend(self.stack.len() - base)?;
        self.stack.extract_if(base.., |frame| !matches!(frame, Frame::Restore(..))).for_each(drop);
        Ok(true)
    }

    /// The state after one instruction, or `None` if it fails.
    fn step(&mut self, State { next, at }: State) -> Result<Option<State>, Exhausted> {
        let onward = |at| State { next: next + 1, at };
        match self.instructions[next] {
            Instruction::Set { ref class, backward } => {
                return Ok(self.take(at, backward, |c| class::contains(class, c)).map(onward));
            }
            Instruction::Run(ref class, count) => return self.run_of(class, count, onward(at)),
            Instruction::Assert(assertion) => {
                return Ok(self.holds(assertion, at).then(|| onward(at)));
            }
            Instruction::BackReference { group, ignore_case, backward } => {
                return Ok(self.repeat_capture(group, ignore_case, backward, at)?.map(onward));
            }
            Instruction::Fork(next) => self.stack.push(Frame::Resume(State { next, at })),
            Instruction::Jump(next) => return Ok(Some(State { next, at })),
            Instruction::Mark(register) => self.set(register, at),
            Instruction::Capture { group, mark } => {
                let mark = self.registers[mark];
                self.set(2 * group, mark.min(at));
                self.set(2 * group + 1, mark.max(at));
            }
            Instruction::Forget(ref groups) => {
                self.spend(groups.len())?;
                (2 * groups.start..2 * groups.end).for_each(|register| self.set(register, 0));
            }
            Instruction::Look { negated, next } => {
                return Ok((self.run(onward(at))? != negated).then_some(State { next, at }));
            }
            Instruction::StartCount(rounds) => self.set(rounds, 0),
            Instruction::Round { rounds, count, exit } => {
                let (done, leave) = (self.registers[rounds], State { next: exit, at });
                if count.max.is_some_and(|max| done >= max as usize) {
                    return Ok(Some(leave));
                }
                if done >= count.min as usize {
                    let (first, second) =
                        if count.lazy { (leave, onward(at)) } else { (onward(at), leave) };
                    self.stack.push(Frame::Resume(second));
                    return Ok(Some(first));
                }
            }
            Instruction::EndRound { rounds, mark, min, head } => {
                let done = self.registers[rounds];
                if done >= min as usize && self.registers[mark] == at {
                    return Ok(None);
                }
                self.set(rounds, done + 1);
                return Ok(Some(State { next: head, at }));
            }
            Instruction::Succeed => {}
        }
        Ok(Some(onward(at)))
    }

    fn backtrack(&mut self, base: usize) -> Option<State> {
        while self.stack.len() > base {
            match self.stack.pop()? {
                Frame::Resume(state) => return Some(state),
                Frame::Restore(register, old) => self.registers[register] = old,
                Frame::Retreat { from, floor } if from.at > floor => {
                    let from = State { at: self.take(from.at, true, |_| true)?, ..from };
                    self.stack.push(Frame::Retreat { from, floor });
                    return Some(from);
                }
                Frame::Retreat { .. } => {}
            }
        }
        None
    }

    fn run_of(
        &mut self,
        class: &class::Class,
        count: Count,
        start: State,
    ) -> Result<Option<State>, Exhausted> {
        let (mut at, mut floor, mut taken) = (start.at, start.at, 0);
        while count.max != Some(taken)
            && let Some(after) = self.take(at, false, |c| class::contains(class, c))
        {
            self.spend(1)?;
            (at, taken) = (after, taken.saturating_add(1));
            if taken == count.min {
                floor = at;
            }
        }
        let from = (taken >= count.min).then_some(State { at, ..start });
        self.stack.extend(from.map(|from| Frame::Retreat { from, floor }));
        Ok(from)
    }

    fn repeat_capture(
        &mut self,
        group: usize,
        ignore_case: bool,
        backward: bool,
        mut at: usize,
    ) -> Result<Option<usize>, Exhausted> {
        let span = self.registers[2 * group]..self.registers[2 * group + 1];
        let mut captured = self.text.get(span).unwrap_or_default().chars();
        while let Some(wanted) = if backward { captured.next_back() } else { captured.next() } {
            self.spend(1)?;
            let fits = |c| c == wanted || (ignore_case && class::equal_ignoring_case(c, wanted));
            let Some(after) = self.take(at, backward, fits) else { return Ok(None) };
            at = after;
        }
        Ok(Some(at))
    }

    fn holds(&self, assertion: Assertion, at: usize) -> bool {
        let beside = |backward, set: &[(char, char)]| {
            self.take(at, backward, |c| set.iter().any(|&(low, high)| (low..=high).contains(&c)))
                .is_some()
        };
        match assertion {
            Assertion::Start => at == 0,
            Assertion::End => at == self.text.len(),
            Assertion::LineStart => at == 0 || beside(true, class::LINE_ENDS),
            Assertion::LineEnd => at == self.text.len() || beside(false, class::LINE_ENDS),
            Assertion::WordBoundary => beside(true, class::WORD) != beside(false, class::WORD),
            Assertion::NoWordBoundary => beside(true, class::WORD) == beside(false, class::WORD),
        }
    }

    /// The position past the next character, if there is one and it fits.
    fn take(&self, at: usize, backward: bool, fits: impl Fn(char) -> bool) -> Option<usize> {
        let (before, after) = self.text.split_at_checked(at)?;
        let character = if backward { before.chars().next_back() } else { after.chars().next() };
        let width = character.filter(|&c| fits(c))?.len_utf8();
        Some(if backward { at - width } else { at + width })
    }

    fn set(&mut self, register: Register, value: usize) {
        let old = std::mem::replace(&mut self.registers[register], value);
        self.stack.push(Frame::Restore(register, old));
    }

    fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        let left = self.steps_left.checked_sub(steps).filter(|_| self.stack.len() <= MAX_FRAMES);
        left.map(|left| self.steps_left = left).ok_or(Exhausted)
    }
}
