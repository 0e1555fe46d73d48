//! A pattern as instructions for the backtracker.

use std::ops::Range;

use super::{
    class::Class,
    node::{Assertion, Count, Node},
};

/// A position or a counter that is restored on backtracking. Group `n` has `2n` and `2n + 1`.
pub(super) type Register = usize;

/// Unless it says otherwise, each goes on to the next. Inside a look-behind, text is read backwards.
pub(super) enum Instruction {
    Set {
        class: Class,
        backward: bool,
    },
    /// A greedy repetition of one set, which needs no record of each round.
    Run(Class, Count),
    Assert(Assertion),
    BackReference {
        group: usize,
        ignore_case: bool,
        backward: bool,
    },
    /// Goes on, and failing that, goes there.
    Fork(usize),
    Jump(usize),
    /// Notes the position.
    Mark(Register),
    /// Captures from a mark to here.
    Capture {
        group: usize,
        mark: Register,
    },
    Forget(Range<usize>),
    /// Runs what follows up to its `Succeed`, and goes on at `next` from the same position.
    Look {
        negated: bool,
        next: usize,
    },
    StartCount(Register),
    /// Goes on into another round, or leaves by `exit`.
    Round {
        rounds: Register,
        count: Count,
        exit: usize,
    },
    /// Counts the round and goes back to `head`. A round that was optional must not be empty.
    EndRound {
        rounds: Register,
        mark: Register,
        min: u32,
        head: usize,
    },
    Succeed,
}

pub(super) struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) registers: usize,
}

impl Program {
    pub(super) fn new(node: Node, groups: usize) -> Self {
        let mut program = Self { instructions: Vec::new(), registers: 2 * groups };
        program.compile(node, false);
        program.push(Instruction::Succeed);
        program
    }

    fn compile(&mut self, node: Node, backward: bool) {
        match node {
            Node::Set(class) => self.push(Instruction::Set { class, backward }),
            Node::Assert(assertion) => self.push(Instruction::Assert(assertion)),
            Node::BackReference { group, ignore_case } => {
                self.push(Instruction::BackReference { group, ignore_case, backward });
            }
            Node::Sequence(mut nodes) => {
                if backward {
                    nodes.reverse();
                }
                nodes.into_iter().for_each(|node| self.compile(node, backward));
            }
            Node::Either(mut nodes) => {
                let (last, mut jumps) = (nodes.pop(), Vec::new());
                for node in nodes {
                    let fork = self.reserve();
                    self.compile(node, backward);
                    jumps.push(self.reserve());
                    self.fill(fork, Instruction::Fork);
                }
                last.into_iter().for_each(|node| self.compile(node, backward));
                jumps.into_iter().for_each(|jump| self.fill(jump, Instruction::Jump));
            }
            Node::Capture(group, body) => {
                let mark = self.register();
                self.push(Instruction::Mark(mark));
                self.compile(*body, backward);
                self.push(Instruction::Capture { group, mark });
            }
            Node::Look { behind, negated, body } => {
                let look = self.reserve();
                self.compile(*body, behind);
                self.push(Instruction::Succeed);
                self.fill(look, |next| Instruction::Look { negated, next });
            }
            Node::Repeat { count, groups, body } => match *body {
                Node::Set(class) if !count.lazy && !backward => {
                    self.push(Instruction::Run(class, count))
                }
                body => {
                    let (rounds, mark) = (self.register(), self.register());
                    self.push(Instruction::StartCount(rounds));
                    let head = self.reserve();
                    self.push(Instruction::Mark(mark));
                    self.push(Instruction::Forget(groups));
                    self.compile(body, backward);
                    self.push(Instruction::EndRound { rounds, mark, min: count.min, head });
                    self.fill(head, |exit| Instruction::Round { rounds, count, exit });
                }
            },
        }
    }

    fn push(&mut self, instruction: Instruction) {
        self.instructions.push(instruction);
    }

    /// Makes room for an instruction that points forward.
    fn reserve(&mut self) -> usize {
        self.push(Instruction::Succeed);
        self.instructions.len() - 1
    }

    /// Points a reserved instruction at the next one to be pushed.
    fn fill(&mut self, reserved: usize, instruction: impl FnOnce(usize) -> Instruction) {
        self.instructions[reserved] = instruction(self.instructions.len());
    }

    fn register(&mut self) -> Register {
        self.registers += 1;
        self.registers - 1
    }
}
