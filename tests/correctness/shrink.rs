//! Makes a failing problem small enough to read.

use crate::expression::Expression::{self, Apply, Number, Variable};
use crate::expression::{code, sum};
use crate::problem::Problem;

/// Simplifies `problem` step by step for as long as it `fails`.
pub fn shrink(mut problem: Problem, fails: impl Fn(&Problem) -> bool) -> Problem {
    while let Some(simpler) = simplifications(&problem).into_iter().find(&fails) {
        problem = simpler;
    }
    problem
}

fn simplifications(problem: &Problem) -> Vec<Problem> {
    let mut candidates = Vec::new();
    let mut add = |count: usize, change: &dyn Fn(&mut Problem, usize)| {
        for index in 0..count {
            candidates.push(problem.clone());
            change(candidates.last_mut().unwrap(), index);
        }
    };
    add(problem.rows.len(), &|copy, index| {
        drop(copy.rows.remove(index))
    });
    add(problem.logic.len(), &|copy, index| {
        drop(copy.logic.remove(index))
    });
    add(problem.sets.len(), &|copy, index| {
        drop(copy.sets.remove(index))
    });
    add(problem.complements.len(), &|copy, index| {
        drop(copy.complements.remove(index))
    });
    add(
        problem.variables.len() + problem.definitions.len(),
        &remove_if_unused,
    );
    for (place, expression) in problem.clone().expressions_mut().enumerate() {
        let forms = simpler_forms(expression);
        add(forms.len(), &|copy, index| {
            *copy.expressions_mut().nth(place).unwrap() = forms[index].clone()
        });
    }
    candidates.retain(|candidate| candidate != problem);
    candidates
}

fn remove_if_unused(problem: &mut Problem, index: usize) {
    let count = problem.variables.len();
    let is_named = !problem.sets.is_empty() || !problem.complements.is_empty();
    if problem
        .expressions_mut()
        .any(|expression| expression.uses(index))
    {
        return;
    } else if index >= count {
        problem.definitions.remove(index - count);
    } else if count > 1 && !is_named {
        problem.variables.remove(index);
    } else {
        return;
    }
    for expression in problem.expressions_mut() {
        *expression = expression.substitute(&|old| Variable(old - usize::from(old > index)));
    }
}

/// Whether the value is a truth. A truth may only take the place of another.
fn is_condition(expression: &Expression) -> bool {
    matches!(expression, Apply(20..=34 | 62 | 63 | 66..=75, _))
}

fn simpler_forms(expression: &Expression) -> Vec<Expression> {
    let Apply(operator, operands) = expression else {
        return Vec::new();
    };
    let fits = |operand: &&Expression| is_condition(operand) == is_condition(expression);
    let mut forms: Vec<_> = operands.iter().filter(fits).cloned().collect();
    forms.extend((!is_condition(expression)).then_some(Number(1.0)));
    for (position, operand) in operands.iter().enumerate() {
        if *operator == code::SUM {
            forms.push(sum(
                [&operands[..position], &operands[position + 1..]].concat()
            ));
        }
        for form in simpler_forms(operand) {
            let mut operands = operands.clone();
            operands[position] = form;
            forms.push(Apply(*operator, operands));
        }
    }
    forms
}
